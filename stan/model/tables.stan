// Functions of one number that Python has tabulated, which cost far less here than solving them.
// A row of a table is a piece of a broken line: its first x, 1 / its width, and its rise. The
// first row's rise is the line's starting height. The line is level beyond its ends.
real looked_up(real x, matrix table) {
  return dot_product(fmin(fmax((x - table[:, 1]) .* table[:, 2], 0), 1), table[:, 3]);
}

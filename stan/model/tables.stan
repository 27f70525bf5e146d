// Functions of one number that Python has tabulated, which cost far less here than solving them.
// The function is a broken line, level beyond its ends. A row of its table is a corner: its x, its
// y, and half the change in slope there. Summing distances is much quicker than clamping pieces.
real looked_up(real x, matrix table) {
  vector[rows(table)] distance = abs(x - table[:, 1]);
  return 0.5 * (table[1, 2] + table[rows(table), 2]) + dot_product(distance, table[:, 3]);
}

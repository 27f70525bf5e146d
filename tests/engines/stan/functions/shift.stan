vector shifted(vector x, real by) {
  return x + by;
}

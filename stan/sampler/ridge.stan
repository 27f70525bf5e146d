// A shear that lays one axis of the sampler along the posterior's curved ridge, which
// engines/ridge.py has traced. It leaves x[level] itself alone, so its Jacobian is 1.
vector along_ridge(vector x, int level, matrix bend, vector hinge, real hinge_width) {
  return x + bend * log1p_exp((x[level] - hinge) / hinge_width);
}

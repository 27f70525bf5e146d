// A level is the factor between two series: an index and the stock (its catchability), or the
// recruits and the shape of their curve (its slope). Given all else the data fix a level closely,
// so it is sampled as a distance, in standard errors, from its best-fitting value.

// Level k has the gaps from first[k] on, each the difference of the two log series, with their
// precisions as `weight`. A row of `prior` starts with the mean and SD of the level's logarithm.
vector level_map(vector free, vector gap, vector weight, array[] int first, matrix prior) {
  int n = rows(free);
  vector[rows(gap)] weighted = weight .* gap;
  vector[n] precision = inv_square(prior[:, 2]);
  vector[n] pull = prior[:, 1] .* precision;
  for (k in 1:n) {
    precision[k] += sum(weight[first[k]:(first[k + 1] - 1)]);
    pull[k] += sum(weighted[first[k]:(first[k + 1] - 1)]);
  }
  vector[n] log_level = pull ./ precision + free ./ sqrt(precision);
  return append_row(exp(log_level), sum(log_level) - 0.5 * sum(log(precision)));
}

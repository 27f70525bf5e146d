#include sampler/hyperparameters.stan
#include sampler/bounds.stan
#include sampler/ridge.stan
#include sampler/delay/productivity.stan
#include sampler/delay/walks.stan

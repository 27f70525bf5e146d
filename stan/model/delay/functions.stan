#include model/priors.stan
#include model/tables.stan
#include model/delay/dynamics.stan
#include model/delay/recruitment.stan
#include model/delay/fishing.stan
#include model/delay/observations.stan

#include model/sam/recruitment.stan
#include model/sam/states.stan
#include model/sam/observations.stan

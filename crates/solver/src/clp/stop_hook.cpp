// Lets a solve be ended between two pivots. CLP offers that only to C++.

#include "ClpEventHandler.hpp"
#include "ClpSimplex.hpp"
#define CLP_EXTERN_C
#include "Coin_C_defines.h"

namespace {

using Poll = bool (*)(const void *);

const int END_SOLVE = 0;
const int GO_ON = -1;

class StopHook : public ClpEventHandler {
public:
  StopHook(Poll poll, const void *stop) : poll_(poll), stop_(stop) {}

  int event(Event kind) override { return kind == endOfIteration && poll_(stop_) ? END_SOLVE : GO_ON; }

  ClpEventHandler *clone() const override { return new StopHook(*this); }

private:
  Poll poll_;
  const void *stop_;
};

} // namespace

extern "C" void cutloop_poll_between_pivots(Clp_Simplex *clp, Poll poll, const void *stop) {
  StopHook hook(poll, stop);
  clp->model_->passInEventHandler(&hook);
}

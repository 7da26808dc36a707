// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/em_learner.h>

#include <cstdint>
#include <memory>

namespace gr::isac::kernel {

/*!
 * Hands frames' range profiles from a learner to a detector on another thread, so that each
 * frame is projected once. Both must number the frames alike. A profile that is missing, or is
 * for another range window, is simply made again.
 */
class ISAC_API projection_queue
{
public:
    projection_queue();
    ~projection_queue();

    //! As \p learner's learn(), keeping the profiles of \p frames, which count from \p first.
    void learn(em_learner& learner, std::vector<frame> frames, std::uint64_t first, cfloat* kappas);

    //! Points \p frames, which count from \p first, to their profiles. Those stay valid until the
    //! next call, and the profiles of earlier frames are dropped. It sets their misfit too.
    void attach(std::vector<frame>& frames, std::uint64_t first);

    //! Drops what is waiting. For when the numbers start again.
    void clear();

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel

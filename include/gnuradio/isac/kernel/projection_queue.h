// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/em_learner.h>

#include <cstdint>
#include <memory>

namespace gr::isac::kernel {

/*!
 * Hands the frames' range profiles from a learner to a detector, so that each is made once.
 *
 * The two may be on different threads, and must number the frames alike. A profile that is
 * missing, or is for another range window, is simply made again.
 */
class ISAC_API projection_queue
{
public:
    //! Makes an empty queue.
    projection_queue();
    ~projection_queue();

    //! Calls em_learner::learn(), and keeps the profiles that it makes.
    //! \param learner The learner.
    //! \param frames, kappas As for em_learner::learn().
    //! \param first The number of the first of the frames.
    void learn(em_learner& learner, std::vector<frame> frames, std::uint64_t first, cfloat* kappas);

    //! Gives frames their profiles, which stay valid until the next call. Earlier ones are dropped.
    //! \param[in,out] frames Their frame::shared and frame::misfit_db are set.
    //! \param first The number of the first of the frames.
    void attach(std::vector<frame>& frames, std::uint64_t first);

    //! Drops the profiles that are waiting. Call it when the frames' numbers start again.
    void clear();

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/calibration.h>

#include <memory>

namespace gr::isac::kernel {

/*!
 * Learns κ online from whatever echoes come by, in one pass and bounded memory.
 *
 * Each echo is one snapshot of the array, at a range of one frame or at a range and Doppler
 * shift of a run. The E-step finds its angle and amplitude under the present κ̂. The M-step
 * averages the snapshots with both taken out, and counts each scatterer once.
 */
class ISAC_API em_learner
{
public:
    static constexpr double default_memory = 2000;

    //! \p memory is the time constant, in frames that hold an echo; infinity forgets nothing.
    em_learner(const parameters& params, double memory, std::optional<anchor> known);
    ~em_learner();

    //! \p kappas is null, or gets [frames, elements]: κ̂ as it stood before each frame.
    //! \p misfits_db is null, or gets the misfit that went with each.
    void
    learn(const std::vector<frame>& frames, cfloat* kappas = nullptr, double* misfits_db = nullptr);

    //! Uses the echoes that are waiting for the next update. For the end of a recording.
    void finish();

    //! Forgets everything. A \p guess serves until the echoes refute it or do better.
    void reset(const std::optional<calibration>& guess = std::nullopt);

    /*!
     * Says that κ̂ is read only once in so many \p frames, as a detector that integrates does.
     *
     * Once converged, the learner then passes over frames, so that it updates κ̂ about once a run.
     * Its memory lasts as many frames as before.
     */
    void set_run_length(int frames);

    void set_memory(double memory);

    //! The frames in a run that finds movers; 1 uses none. The default, 0, chooses a length if
    //! the parameters have a frame interval or a cyclic prefix, and else uses none.
    void set_integrate(int frames);

    //! From now on each frame's strongest echo comes from this angle, which fixes the slope.
    void set_known_angle(std::optional<double> angle_deg);

    //! Whether to learn the coupling between elements too. A guess's coupling is used either way.
    void set_coupling(bool learned);

    //! The coupling that goes with κ̂ from a frame of the last learn() on; frame 0 is always there.
    struct coupling_change {
        std::size_t frame;
        cvector coupling;
    };
    const std::vector<coupling_change>& coupling_changes() const;

    void set_anchor(std::optional<anchor> known);
    void set_parameters(const parameters& params);

    const parameters& params() const;
    const calibration& current() const;

    //! Goes up whenever more than the frame counts of current() change.
    std::uint64_t revision() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::isac::kernel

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
 *
 * One element has nothing to learn: its κ̂ is 1, and has converged from the start. If several
 * transmitters stand apart from the array, it learns the receivers' κ from the first one's echoes,
 * and gives that for each transmitter.
 */
class ISAC_API em_learner
{
public:
    static constexpr double default_memory = 2000; //!< In frames with an echo.

    //! \param params The array, the waveform, the sector and the range window.
    //! \param memory As for set_memory().
    //! \param known The anchor, if there is one.
    em_learner(const parameters& params, double memory, std::optional<anchor> known);
    ~em_learner();

    /*!
     * Learns from frames.
     *
     * \param frames The next frames, in order.
     * \param[out] kappas Null, or room for [frames, N]: κ̂ as it stood before each frame.
     * \param[out] misfits_db Null, or room for [frames]: the misfit that went with each κ̂.
     */
    void
    learn(const std::vector<frame>& frames, cfloat* kappas = nullptr, double* misfits_db = nullptr);

    //! Uses the echoes that are waiting for the next update. Call it at the end of a recording.
    void finish();

    //! Forgets everything.
    //! \param guess A calibration to use until the echoes refute it or give a better one.
    void reset(const std::optional<calibration>& guess = std::nullopt);

    /*!
     * Says that κ̂ is read only once in each run of a detector.
     *
     * Once converged, the learner then passes over frames, so that it updates κ̂ about once a run.
     * Its memory lasts as many frames as before.
     *
     * \param frames The number of frames in the detector's run.
     */
    void set_run_length(int frames);

    //! \param memory The time constant of the average, in frames with an echo. It is at least 8,
    //!        and infinity forgets nothing.
    void set_memory(double memory);

    //! Sets the length of the runs in which the learner looks for movers.
    //! \param frames The number of frames, or 1 for no runs. The default, 0, chooses a length if
    //!        the parameters have a frame interval or a cyclic prefix, and otherwise uses no runs.
    void set_integrate(int frames);

    //! Says where each frame's strongest echo comes from, which fixes the phase slope.
    //! \param angle_deg Its azimuth from now on, or nothing once that is no longer known.
    void set_known_angle(std::optional<double> angle_deg);

    //! Gives the direct path, so that its leftovers are not learned from. That of a transmitter
    //! which stands apart fixes the phase slope, unless an anchor or a surer source does.
    //! \param response reception::direct_path [N], or empty for none.
    void set_direct_path(const cvector& response);

    //! \param learned Whether to learn the coupling too. A guess's coupling is used either way.
    void set_coupling(bool learned);

    //! All that was known of the array from one frame on.
    struct snapshot {
        std::size_t frame;                        //!< An index into the frames of the last learn().
        std::shared_ptr<const calibration> array; //!< It never changes.
    };

    //! \return The snapshot at frame 0 of the last learn(), and each new one after it. Each rests
    //!         on earlier frames only.
    const std::vector<snapshot>& snapshots() const;

    //! The coupling that goes with κ̂ from one frame on.
    struct coupling_change {
        std::size_t frame; //!< An index into the frames of the last learn().
        cvector coupling;  //!< C [N, N], or empty for none.
    };

    //! \return The coupling at frame 0 of the last learn(), and each change after it.
    const std::vector<coupling_change>& coupling_changes() const;

    //! \param known The anchor from now on, if there is one.
    void set_anchor(std::optional<anchor> known);

    //! \param params The new parameters, with the same N and S.
    void set_parameters(const parameters& params);

    //! \return The parameters in use.
    const parameters& params() const;

    //! \return What has been learned so far.
    const calibration& current() const;

    //! \return A number that goes up whenever more than the frame counts of current() change.
    std::uint64_t revision() const;

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::isac::kernel

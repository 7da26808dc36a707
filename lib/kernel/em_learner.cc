// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/echo_source.h"
#include "kernel/learning/evidence.h"
#include "require.h"
#include <gnuradio/isac/kernel/em_learner.h>

namespace gr::isac::kernel {
namespace {

// Lengths are in frames that hold an echo. The first ones are kept and fitted again and
// again; after them, each block is used once and dropped.
constexpr index acquisition_frames = 128;
constexpr index block_frames = 64;
constexpr index shortest_block = 8;
constexpr index most_waiting_echoes = 1024;
// Passing over frames delays the news of a change by as many times.
constexpr index longest_stride = 8;

constexpr double usable_loss = 0.1;       // 0.4 dB: a worse fit may be noise alone
constexpr index stray_echoes = 3;         // as many as a long capture of noise may hold
constexpr double assumed_guess_db = 0.05; // for a guess that does not state its loss

} // namespace

class em_learner::impl
{
public:
    impl(const parameters& params, double memory, std::optional<anchor> known)
        : d_params(params.checked()),
          d_anchor(known),
          d_source(params, known),
          d_fitter(params.elements),
          d_evidence(params, known)
    {
        set_memory(memory);
        reset(std::nullopt);
    }

    void set_memory(double memory)
    {
        require(memory >= shortest_block,
                "the memory must be at least {} frames, not {:g}",
                shortest_block,
                memory);
        d_memory = memory;
    }

    void set_run_length(index frames) { d_run_length = frames; }

    //! The shape stays; the slope stays too, until new evidence replaces it.
    void configure(const parameters& params, std::optional<anchor> known)
    {
        d_params.check_same_shape(params);
        d_source = echo_source(params, known);
        d_params = params;
        d_anchor = known;
        d_evidence.slope = slope_evidence(params, known);
        d_waiting.erase(std::remove_if(d_waiting.begin(),
                                       d_waiting.end(),
                                       [](const echo& e) { return e.anchor; }),
                        d_waiting.end());
        if (d_fix.deviation && !d_acquiring) {
            d_saved_fix = slope_fix{ d_fix.shift, d_fix.deviation, "saved" };
        }
    }

    void reset(const std::optional<calibration>& guess)
    {
        calibration fresh;
        fresh.kappa = guess ? normalised_kappa(guess->kappa, d_params.elements)
                            : cvector(d_params.elements, 1);
        fresh.carrier_hz = d_params.carrier_hz;
        if (guess) {
            fresh.loss_db = guess->loss_db;
            fresh.angle_uncertainty_deg = guess->angle_uncertainty_deg;
            fresh.slope_source = guess->slope_source == "none" ? "none" : "saved";
        }
        d_result = fresh;
        d_source = echo_source(d_params, d_anchor);
        d_waiting.clear();
        start_acquiring();
        if (guess) {
            d_guess = fresh;
        }
    }

    void learn(const frame& input)
    {
        if (d_to_pass_over > 0) {
            --d_to_pass_over;
            ++d_result.frames;
            return;
        }
        if (!d_source.take(input, d_result.kappa, d_waiting, d_result)) {
            return;
        }
        ++d_waiting_frames;
        d_to_pass_over = stride() - 1;
        const index longest = d_acquiring ? acquisition_frames : block_frames;
        const bool full = real(d_waiting_frames) >=
                              std::clamp(d_memory / 4, real(shortest_block), real(longest)) ||
                          count(d_waiting) >= most_waiting_echoes;
        if (d_acquiring && (full || d_waiting_frames >= d_next_fit)) {
            acquire(full, full);
        } else if (full) {
            track(true);
        }
    }

    void finish()
    {
        if (d_waiting_frames > 0 && !d_acquiring) {
            track(d_waiting_frames >= block_frames / 4);
        }
        if (d_waiting_frames > 0) {
            acquire(false, true);
        }
    }

    const parameters& params() const { return d_params; }
    std::optional<anchor> known() const { return d_anchor; }
    const calibration& result() const { return d_result; }
    std::uint64_t revision() const { return d_revision; }

private:
    //! How many frames each one with an echo stands for.
    index stride() const
    {
        if (d_acquiring || d_result.state != "converged") {
            return 1;
        }
        // The memory keeps room for four blocks.
        const double most = std::clamp(d_memory / (4 * block_frames), 1.0, real(longest_stride));
        return std::clamp<index>(d_run_length / block_frames, 1, floor_index(most));
    }

    void start_acquiring()
    {
        d_to_pass_over = 0;
        d_acquiring = true;
        d_waiting_frames = 0;
        d_next_fit = 1;
        d_shape = { d_result.kappa, 0 };
        d_guess.reset();
        d_saved_fix.reset();
        ++d_revision;
    }

    void acquire(bool last, bool no_more_to_come)
    {
        d_next_fit = 2 * d_waiting_frames;
        d_evidence = evidence(d_params, d_anchor);
        d_evidence.add(d_waiting, fit_shape(d_waiting, d_shape.kappa, d_fitter), d_fitter);
        d_shape = d_evidence.sums.estimate();
        const bool good = d_shape.loss() < usable_loss;
        const bool usable = no_more_to_come ? good || count(d_waiting) > stray_echoes
                                            : good && d_waiting_frames > 1;
        if (usable) {
            const bool relearning = d_result.state == "changed" && !no_more_to_come;
            publish();
            d_result.state = relearning ? "changed" : d_result.state;
        }
        if (last) {
            d_acquiring = false;
            drop_waiting();
        }
    }

    void track(bool may_have_changed)
    {
        evidence block(d_params, d_anchor);
        block.add(d_waiting, d_shape.kappa, d_fitter);
        const auto& [sums, slope] = block;
        if (may_have_changed && (slope.contradicts(d_fix) || shape_changed(sums))) {
            note_change();
            // The earlier half of the block is the more likely to predate the change.
            const auto starts_frame = [](const echo& each) { return each.first; };
            const auto middle = d_waiting.begin() + count(d_waiting) / 2;
            d_waiting.erase(d_waiting.begin(), std::find_if(middle, d_waiting.end(), starts_frame));
            start_acquiring();
            d_waiting_frames = std::count_if(d_waiting.begin(), d_waiting.end(), starts_frame);
            d_result.frames_used = d_waiting_frames;
            return;
        }
        const double kept = std::exp(-real(d_waiting_frames * stride()) / d_memory);
        d_evidence.sums.merge(sums, kept);
        d_evidence.slope.merge(slope, kept);
        d_shape = d_evidence.sums.estimate();
        drop_waiting();
        publish();
    }

    // After a large jump the old shape aligns no echo, so one step from it shows nothing.
    bool shape_changed(const shape_sums& block)
    {
        if (block.unexplained() < d_evidence.sums.unexplained() + 0.15) {
            return differ(d_shape, block.estimate(), d_fitter);
        }
        const cvector refitted = fit_shape(d_waiting, d_shape.kappa, d_fitter);
        return differ(d_shape, sum_echoes(d_waiting, refitted, d_fitter).estimate(), d_fitter);
    }

    void note_change()
    {
        ++d_result.changes;
        d_result.state = "changed";
        d_result.loss_db.reset();
        d_result.slope_source = "none";
        d_result.angle_uncertainty_deg.reset();
    }

    void drop_waiting()
    {
        d_source.recycle(d_waiting);
        d_waiting_frames = 0;
    }

    //! Tests the guess against the echoes. Returns it if it is still the better shape.
    std::optional<shape> check_guess(const calibration& guess)
    {
        const double loss = from_decibels(guess.loss_db.value_or(assumed_guess_db)) - 1;
        const shape guessed{ guess.kappa, loss };
        if (differ(guessed, d_shape, d_fitter)) {
            note_change();
            d_guess.reset();
            d_saved_fix.reset();
            return std::nullopt;
        }
        d_saved_fix = { d_fitter.fit(guess.kappa, d_shape.kappa).frequency,
                        {},
                        guess.slope_source };
        if (guess.angle_uncertainty_deg) {
            d_saved_fix->deviation = d_params.spatial_frequency(*guess.angle_uncertainty_deg);
        }
        if (d_shape.variance > guessed.variance) {
            return shape{ d_fitter.aligned(guess.kappa, d_shape.kappa), guessed.variance };
        }
        d_guess.reset();
        return std::nullopt;
    }

    void publish()
    {
        const shape best = (d_guess ? check_guess(*d_guess) : std::nullopt).value_or(d_shape);
        const auto held = d_acquiring ? std::nullopt : std::optional(d_fix);
        d_fix = d_evidence.slope.resolve(best, d_saved_fix, held, d_fitter);
        describe(best, d_fix, d_params, d_result);
        ++d_revision;
    }

    parameters d_params;
    std::optional<anchor> d_anchor;
    double d_memory = 0;
    echo_source d_source;
    wave_fitter d_fitter;

    bool d_acquiring = true;
    echoes d_waiting;
    index d_waiting_frames = 0;
    index d_next_fit = 1;
    index d_run_length = 1;
    index d_to_pass_over = 0;

    // The shape keeps whatever slope it began with, so that old and new evidence agree.
    evidence d_evidence;
    shape d_shape{};
    slope_fix d_fix;

    std::optional<calibration> d_guess;
    std::optional<slope_fix> d_saved_fix;
    calibration d_result;
    std::uint64_t d_revision = 0;
};

em_learner::em_learner(const parameters& params, double memory, std::optional<anchor> known)
    : d_impl(std::make_unique<impl>(params, memory, known))
{
}

em_learner::~em_learner() = default;

void em_learner::learn(const std::vector<frame>& frames, cfloat* kappas)
{
    for (const frame& input : frames) {
        if (kappas != nullptr) {
            kappas = std::copy(current().kappa.begin(), current().kappa.end(), kappas);
        }
        d_impl->learn(input);
    }
}

void em_learner::finish() { d_impl->finish(); }
void em_learner::reset(const std::optional<calibration>& guess) { d_impl->reset(guess); }
void em_learner::set_run_length(int frames) { d_impl->set_run_length(frames); }
void em_learner::set_memory(double memory) { d_impl->set_memory(memory); }
void em_learner::set_anchor(std::optional<anchor> known)
{
    d_impl->configure(d_impl->params(), known);
}
void em_learner::set_parameters(const parameters& params)
{
    d_impl->configure(params, d_impl->known());
}
const parameters& em_learner::params() const { return d_impl->params(); }
const calibration& em_learner::current() const { return d_impl->result(); }
std::uint64_t em_learner::revision() const { return d_impl->revision(); }

} // namespace gr::isac::kernel

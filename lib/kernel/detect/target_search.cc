// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/target_search.h"

#include "kernel/detect/standard_errors.h"
#include "kernel/detect/view.h"

namespace gr::isac::kernel {
namespace {

// A target that is no exact point may take so many to subtract, on average.
constexpr index points_per_target = 3;
// So many more may be spent on echoes that turn out to be clutter. It bounds the time.
constexpr index points_for_clutter = 32;
// Each removal of echoes outside the range window costs another search.
constexpr int most_removals = 6;
// Without a taper, an echo's sidelobes ten range cells away have this share of its strength.
constexpr double far_sidelobes = 1e-3;

// Delays repeat. In a window that starts at zero, the last cell before they do is an echo that
// came a little early, not one from the furthest range.
double signed_delay(double delay_cycles, const parameters& params)
{
    constexpr double most_early = 1.0 / 16; // with few subcarriers, a cell is much of all ranges
    const double cell = std::min(1.0 / params.subcarriers, most_early);
    return params.range_m[0] == 0 && delay_cycles > 1 - cell ? delay_cycles - 1 : delay_cycles;
}

} // namespace

target_search::target_search(const parameters& params, const detector_settings& settings)
    : d_params(params),
      d_settings(settings),
      d_residual(params, settings),
      d_known(d_residual),
      d_grid(params, settings, d_residual),
      d_in_line(settings, d_residual, d_grid),
      d_outside(params, d_residual)
{
    if (settings.integrate > 1) {
        d_in_run.emplace(params, settings, d_residual, d_grid);
    }
}

void target_search::show(const interval& sector_deg)
{
    if (d_view != nullptr && !*d_view) {
        *d_view =
            make_view(d_params, sector_deg, d_residual, d_in_run ? &d_in_run->cells() : nullptr);
    }
}

//! Adds to the view of a run what the search has made of it.
void target_search::show_verdicts()
{
    if (d_view == nullptr || !d_in_run) {
        return;
    }
    search_view& view = **d_view;
    view.background = range_doppler_powers(d_in_run->cells(), d_residual);
    for (const auto& peaks : { d_known.subtracted(), d_in_run->refused() }) {
        for (const target& each : peaks) {
            const point_echo& echo = each.refined;
            const double noise = d_residual.noise();
            view.peaks.push_back(
                { d_residual.beams().angles_of(echo).azimuth_deg,
                  signed_delay(echo.delay, d_params) * d_params.unambiguous_range_m(),
                  wrapped(echo.doppler),
                  decibels(echo.strength() / noise),
                  decibels(std::max(each.background / noise, 1.0)),
                  each.verdict });
        }
    }
}

//! A target in what is left of the run. If it is the \p last that is wanted, the very strongest.
std::optional<target> target_search::find_peak(bool last)
{
    if (d_in_run) {
        return d_in_run->next(d_known, last);
    }
    if (d_residual.line() != nullptr) {
        return d_known.subtracted().empty() ? d_in_line.first() : d_in_line.next(d_known);
    }
    if (!d_in_frame) {
        d_in_frame.emplace(d_params, d_settings, d_residual, d_grid);
    }
    return d_in_frame->next(d_known);
}

std::optional<target> target_search::find_next(bool last)
{
    const std::optional<target> found = find_peak(last);
    d_start_again = found && d_removals_left > 0 && d_outside.remove_causes_of(found->refined);
    return d_start_again ? std::nullopt : found;
}

std::optional<target> target_search::find_first(const interval& sector_deg, float* map)
{
    point_echo highest;
    if (d_in_run) {
        highest = d_in_run->begin();
        show(sector_deg);
    }
    const std::optional<target> found = find_next(d_settings.max_targets == 1);
    show(sector_deg);
    const bool mapped = !d_in_run && d_residual.line() != nullptr;
    if (!mapped && (map != nullptr || (found && d_settings.posterior_mean))) {
        d_grid.compute(found ? reported(*found) : highest);
    }
    const power_map& powers = d_grid.powers();
    const auto scale = static_cast<float>(taper_loss());
    for (index i = 0; map != nullptr && i < powers.angles(); ++i) {
        std::transform(powers[i],
                       powers[i] + powers.ranges(),
                       map + i * powers.ranges(),
                       [&](float power) { return power * scale; });
    }
    return found;
}

void target_search::find_further(const target& strongest)
{
    const index most = d_settings.max_targets;
    const auto has_enough = [&] {
        return d_known.resolved() >= most ||
               d_known.with_verdict(peak_verdict::target) >= points_per_target * most ||
               count(d_known.subtracted()) >= points_per_target * most + points_for_clutter;
    };
    for (std::optional next = strongest; next; next = find_next(d_known.resolved() + 1 == most)) {
        d_known.add(*next);
        if (d_in_run) {
            d_in_run->judge_latest(d_known);
        }
        if (d_in_run && has_enough()) {
            d_in_run->judge_all(d_known);
        }
        if (has_enough()) {
            break;
        }
    }
    d_known.merge(d_targets);
    std::sort(d_targets.begin(), d_targets.end(), [&](const target& a, const target& b) {
        return reported(a).strength() > reported(b).strength();
    });
    d_targets.resize(std::min(count(d_targets), most));
}

const point_echo& target_search::reported(const target& found) const
{
    return d_settings.refine ? found.refined : found.on_grid;
}

//! The factor that gives a point target's peak the height that it has without tapers.
double target_search::taper_loss() const
{
    return square(d_residual.weights().untapered_gain() / d_residual.weights().total_gain());
}

//! The power at \p echo with nothing subtracted. \p first_found was fitted to that.
double target_search::whole_peak(const point_echo& echo, const point_echo& first_found)
{
    constexpr double same_place = 0.005; // cells: the power there is within 1e-4 of the peak's
    if (d_known.cells_apart_squared(echo, first_found) < square(same_place)) {
        return first_found.power() * taper_loss();
    }
    for (const target& each : d_known.subtracted()) {
        d_residual.restore(each.refined);
    }
    d_known.clear();
    return d_residual.fitter().at(echo).power() * taper_loss();
}

detection target_search::describe(const target& found, std::uint64_t frame)
{
    const point_echo& echo = reported(found);
    array_beams& beams = d_residual.beams();
    const angles place = beams.angles_of(echo);
    // The fit counts γ's phase from the middle of band and run, and a detection from their starts.
    const double start = centred(0, d_settings.integrate);
    const double to_first_sample =
        (echo.delay + echo.walk * start) * centred(0, d_params.subcarriers) - echo.doppler * start;
    const double doppler =
        d_residual.weights().usable_frames() > 1 ? wrapped(echo.doppler) : unknown;
    detection row{ frame,
                   place.azimuth_deg,
                   signed_delay(echo.delay, d_params) * d_params.unambiguous_range_m(),
                   0,
                   0,
                   decibels(echo.strength() / d_residual.noise()),
                   echo.power() * taper_loss(),
                   found.pfa,
                   echo.value * phasor(-to_first_sample) /
                       (d_params.elements * echo.gains.signal * beams.gain(echo)),
                   doppler,
                   d_params.velocity_mps(doppler).value_or(unknown) };
    row.time_s = static_cast<double>(frame) * d_params.frame_interval_s.value_or(unknown);

    // A point of the grid is off by its distance from the peak too.
    const point_echo& peak = found.refined;
    const echo_errors errors = standard_errors(found, d_residual, d_known.misfit());
    const angles in_angle = beams.errors(echo, peak, errors.beam_noise);
    row.angle_error_deg = in_angle.azimuth_deg;
    const auto [lowest, highest] = beams.elevations_deg();
    if (lowest != 0 || highest != 0) {
        row.elevation_deg = place.elevation_deg;
        row.elevation_error_deg = lowest < highest ? in_angle.elevation_deg : unknown;
    }
    row.range_error_m =
        std::hypot(errors.delay, echo.delay - peak.delay) * d_params.unambiguous_range_m();
    if (std::isfinite(row.velocity_mps)) {
        const double error = std::hypot(errors.doppler, echo.doppler - peak.doppler);
        row.velocity_error_mps = std::abs(d_params.velocity_mps(error).value_or(unknown));
    }
    return row;
}

//! Fills d_targets from the run that is loaded, and returns the one that was found first.
std::optional<target>
target_search::find_all(const frame* frames, const array_model& model, float* map)
{
    // The paper's own test, and a Pfa of 1, take the highest point whatever its cause.
    d_removals_left = d_settings.threshold || d_settings.pfa == 1 ? 0 : most_removals;
    for (;; map = nullptr, --d_removals_left) {
        d_known.clear();
        const std::optional<target> strongest = find_first(frames->sector_deg, map);
        if (strongest) {
            d_mean = d_settings.posterior_mean && d_params.elements > 1
                         ? std::optional(d_grid.posterior_mean(*strongest))
                         : std::nullopt;
            d_targets.assign(1, *strongest);
            if (d_settings.max_targets > 1 || d_in_run) {
                find_further(*strongest);
            }
        }
        if (!d_start_again) {
            return strongest;
        }
        if (!d_residual.load(d_outside.frames(), model)) {
            return std::nullopt;
        }
    }
}

//! Whether a spread echo, such as a fan's, is so strong that its sidelobes hide targets at other
//! ranges. Those of a point go when it is subtracted, but only a taper removes these.
bool target_search::is_veiled() const
{
    if (!d_in_run || d_settings.range_taper != taper::none) {
        return false;
    }
    const double least = d_residual.level_needed(d_settings) * d_residual.noise() / far_sidelobes;
    const auto veils = [&](const std::vector<target>& peaks) {
        return std::any_of(peaks.begin(), peaks.end(), [&](const target& each) {
            return each.verdict == peak_verdict::background && each.refined.strength() > least;
        });
    };
    return veils(d_known.subtracted()) || veils(d_in_run->refused());
}

index target_search::run(const frame* frames,
                         std::uint64_t first,
                         const array_model& model,
                         float* map,
                         std::vector<detection>& found)
{
    if (!search(frames, model, map)) {
        return d_settings.integrate;
    }
    target_search* best = this;
    if (is_veiled()) {
        if (!d_tapered) {
            detector_settings tapered = d_settings;
            tapered.range_taper = taper::hann;
            d_tapered = std::make_unique<target_search>(d_params, tapered);
        }
        d_tapered->set_misfit(d_known.misfit());
        best = d_tapered->search(frames, model, nullptr) ? d_tapered.get() : this;
    }
    best->report(first, found);
    return d_left_out;
}

//! False if too few frames can be used.
bool target_search::search(const frame* frames, const array_model& model, float* map)
{
    d_grid.aim(frames->sector_deg);
    if (!d_residual.load(frames, model)) {
        return false;
    }
    d_left_out = d_settings.integrate - d_residual.weights().usable_frames();
    d_strongest = find_all(frames, model, map);
    show_verdicts();
    return true;
}

void target_search::report(std::uint64_t first, std::vector<detection>& found)
{
    const std::optional<target>& strongest = d_strongest;
    if (!strongest || d_targets.empty()) {
        return;
    }
    const bool is_first =
        d_known.subtracted().empty() || d_known[0].verdict == peak_verdict::target;
    for (const auto& each : d_targets) {
        detection& row = found.emplace_back(describe(each, first));
        if (d_mean && count(d_targets) == 1 && is_first) {
            row.angle_deg = (*d_mean)[0];
            row.range_m = (*d_mean)[1];
        }
        const double horizontal =
            std::isnan(row.elevation_deg) ? 1 : std::cos(radians(row.elevation_deg));
        row.x_m = horizontal * row.range_m * std::cos(radians(row.angle_deg));
        row.y_m = horizontal * row.range_m * std::sin(radians(row.angle_deg));
        row.path_m = 2 * row.range_m;
        row.path_error_m = 2 * row.range_error_m;
    }
    // The strongest target's peak is the paper's statistic, whatever else was found.
    if (count(d_targets) > 1 || !is_first) {
        (found.end() - count(d_targets))->peak =
            whole_peak(reported(d_targets[0]), reported(*strongest));
    }
}

} // namespace gr::isac::kernel

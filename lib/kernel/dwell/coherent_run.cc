// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/coherent_run.h"

#include "require.h"

namespace gr::isac::kernel {
namespace {

constexpr index most_samples = index{ 1 } << 27U; // 1 GiB
// Below this unevenness, which rounding alone can give, x has one spectrum in all frames.
constexpr double even = 1e-10;
// The clutter's energy is subtracted from the frames' in single precision. While it is at most
// this many times what remains, the remainder is right to about 1 %.
constexpr double most_cancellation = 300;

// The fastest target, at half a cycle a frame, walks for half of the run either side of its middle.
interval window_with_walk(const parameters& params, index frames)
{
    const double margin = std::abs(walk_per_doppler(params)) * real(frames - 1) / 4;
    const auto [near, far] = params.delays();
    return { near - margin, far + margin };
}

} // namespace

// A cycle of Doppler is half a wavelength of approach, which is 1 / carrier of delay.
double walk_per_doppler(const parameters& params)
{
    const bool plausible = params.carrier_hz && *params.carrier_hz > params.sample_rate_hz();
    return plausible ? -params.subcarrier_spacing_hz / *params.carrier_hz : 0;
}

coherent_run::coherent_run(const parameters& params, const detector_settings& settings)
    : d_elements(params.elements),
      d_subcarriers(params.subcarriers),
      d_weights(params, settings),
      d_profile(d_elements, d_subcarriers, window_with_walk(params, settings.integrate)),
      d_noise(d_elements, d_subcarriers),
      d_row(d_subcarriers)
{
    const index frames = settings.integrate;
    if (frames > 1) {
        require(frames * d_elements * std::max(d_profile.length(), d_subcarriers) <= most_samples,
                "{} frames of this size are too many to integrate: they take over 1 GiB",
                frames);
        // The padding keeps the elements from sharing cache sets.
        d_history.reshape(d_elements, frames * 2 * d_profile.length() + simd::strip_row);
    }
}

// The least-squares still channel of each subcarrier is Σ u·y·conj(x) / Σ u·|x|².
void coherent_run::add_to_clutter(const frame& input, index m)
{
    constexpr index together = 4; // rows that share the first-level cache's sets without a clash
    for (index n = 0; n < d_elements; n += together) {
        simd::add_matched(input.y + n * d_subcarriers,
                          input.x,
                          d_weights.doppler_taper()[m],
                          std::min(together, d_elements - n),
                          d_subcarriers,
                          &d_minus_clutter[n * d_subcarriers]);
    }
}

void coherent_run::finish_clutter()
{
    for (index s = 0; s < d_subcarriers; ++s) {
        const float sent = d_weights.sent()[s];
        d_row[s] = std::isnormal(sent) ? -1 / sent : 0;
    }
    for (index row = 0; row < count(d_minus_clutter); row += d_subcarriers) {
        simd::weigh(&d_minus_clutter[row], d_row.data(), d_subcarriers, &d_minus_clutter[row]);
    }
}

frame coherent_run::without_clutter(index m)
{
    const frame& input = d_frames[m];
    if (!d_weights.removes_clutter()) {
        return input;
    }
    d_moving.resize(d_minus_clutter.size());
    for (index row = 0; row < count(d_moving); row += d_subcarriers) {
        simd::weigh_onto(
            &d_minus_clutter[row], input.x, input.y + row, d_subcarriers, &d_moving[row]);
    }
    return { d_moving.data(), input.x, input.sector_deg };
}

// The root of the taper on both Y and x leaves the model as it is, and weighs the fit.
frame coherent_run::tapered(const frame& input, index m)
{
    if (!d_weights.tapered()) {
        return input;
    }
    const float of_frame = d_weights.doppler_taper()[m];
    for (index s = 0; s < d_subcarriers; ++s) {
        d_row[s] = std::sqrt(of_frame * d_weights.range_taper()[s]);
    }
    d_tapered_x.resize(d_subcarriers);
    d_tapered_y.resize(d_elements * d_subcarriers);
    simd::weigh(input.x, d_row.data(), d_subcarriers, d_tapered_x.data());
    for (index row = 0; row < count(d_tapered_y); row += d_subcarriers) {
        simd::weigh(input.y + row, d_row.data(), d_subcarriers, &d_tapered_y[row]);
    }
    return { d_tapered_y.data(), d_tapered_x.data(), input.sector_deg };
}

//! False if \p input, which stands for frame \p m, cannot be used.
bool coherent_run::project(index m, const frame& input)
{
    constexpr index cache_line = 64 / sizeof(cfloat);
    for (index s = 0; m + 1 < d_weights.frames() && s < d_subcarriers; s += cache_line) {
        __builtin_prefetch(d_frames[m + 1].x + s);
    }
    const frame weighted = tapered(input, m);
    const bool copied = weighted.y != d_frames[m].y && m + 1 < d_weights.frames();
    const bool fits =
        d_filter.apply(weighted, d_subcarriers, d_profile, copied ? d_frames[m + 1].y : nullptr);
    d_weights.count_frame(m, d_filter);
    const index floats = d_profile.samples().columns();
    for (index n = 0; n < d_elements; ++n) {
        d_energies[n] += d_profile.energies()[n];
        if (d_weights.frames() > 1) {
            std::copy_n(d_profile.samples()[n], floats, d_history[n] + m * floats);
        }
    }
    return fits;
}

//! False if a frame's Y turns out not to be usable.
bool coherent_run::project_as_they_are()
{
    d_energies.assign(d_elements, 0);
    bool all_fit = true;
    for (index m = 0; m < d_weights.frames(); ++m) {
        if (d_weights.usable(m)) {
            all_fit = project(m, d_frames[m]) && all_fit;
            if (d_weights.removes_clutter()) {
                add_to_clutter(d_frames[m], m);
            }
        }
    }
    return all_fit;
}

void coherent_run::project_without_clutter()
{
    d_energies.assign(d_elements, 0);
    for (index m = 0; m < d_weights.frames(); ++m) {
        if (d_weights.usable(m)) {
            project(m, without_clutter(m));
        }
    }
}

// Where all frames have one spectrum, the clutter's profile is the same in each but for the
// frame's gain. False if the clutter is too strong for this short cut.
bool coherent_run::remove_from_profiles()
{
    const auto& gains = d_weights.frame_gains();
    const double total = std::accumulate(gains.begin(), gains.end(), 0.0);
    d_shares.resize(gains.size());
    std::transform(gains.begin(), gains.end(), d_shares.begin(), [&](double gain) {
        return static_cast<float>(gain / total);
    });
    for (index n = 0; n < d_elements; ++n) {
        const cfloat* clutter = &d_minus_clutter[n * d_subcarriers];
        const float* spectrum = d_weights.spectrum().data();
        float share = 0;
#pragma omp simd reduction(+ : share)
        for (index s = 0; s < d_subcarriers; ++s) {
            share += spectrum[s] * std::norm(clutter[s]);
        }
        d_energies[n] -= share * total;
        if (!(d_energies[n] * most_cancellation >= share * total)) {
            return false;
        }
        simd::share_out_sum(
            d_history[n], d_shares.data(), count(d_shares), d_profile.samples().columns());
    }
    return true;
}

//! False if there are too few frames, or if Y should have been checked.
bool coherent_run::load_usable(bool check_y)
{
    d_weights.begin(d_frames, check_y);
    const bool removing = d_weights.removes_clutter();
    if (d_weights.usable_frames() < (removing ? fewest_frames_for_clutter : 1)) {
        return false;
    }
    const index floats = d_profile.samples().columns();
    for (index m = 0; m < d_weights.frames(); ++m) {
        for (index n = 0; !d_weights.usable(m) && n < d_elements; ++n) {
            std::fill_n(d_history[n] + m * floats, floats, 0.0F);
        }
    }
    d_minus_clutter.assign(removing ? d_elements * d_subcarriers : 0, 0);
    const bool one_pass = !removing || d_weights.unevenness() < even;
    bool all_fit = !one_pass || project_as_they_are();
    for (index m = 0; !one_pass && m < d_weights.frames(); ++m) {
        if (d_weights.usable(m)) {
            const double received = simd::energy(d_frames[m].y, d_elements * d_subcarriers);
            all_fit = all_fit && fits_a_map(received, d_weights.frame_energy(m), d_elements);
            add_to_clutter(d_frames[m], m);
        }
    }
    if (!all_fit && !check_y) {
        return false;
    }
    if (removing) {
        finish_clutter();
        if (!one_pass || !remove_from_profiles()) {
            project_without_clutter();
        }
    }
    d_weights.finish();
    return true;
}

// The noise estimator reads the delay spectrum of one frame: the one that counts most.
void coherent_run::begin_noise()
{
    const auto& gains = d_weights.frame_gains();
    const index fullest = d_weights.fullest_frame();
    const frame probe = without_clutter(fullest);
    if (d_weights.frames() > 1) {
        d_filter.apply(probe, d_subcarriers, d_profile);
    }
    const double removed =
        d_weights.removes_clutter() ? gains[fullest] / d_weights.total_gain() : 0;
    d_noise.begin(probe, d_filter, d_profile, 1 - removed);
}

bool coherent_run::load(const frame* frames)
{
    d_frames = frames;
    // A Y that cannot be used is rare, and looking for one first would cost a pass over memory.
    if (!load_usable(false) && (d_weights.frames() == 1 || !load_usable(true))) {
        return false;
    }
    begin_noise();
    const double energy = std::accumulate(d_energies.begin(), d_energies.end(), 0.0);
    return d_filter.used >= 2 && d_weights.samples() > 1 &&
           fits_a_map(energy, d_weights.full_gains().signal, d_elements);
}

const range_profile& coherent_run::profile_at(const point_echo& echo)
{
    const index frames = d_weights.frames();
    const index length = d_profile.length();
    if (frames == 1) {
        return d_profile;
    }
    std::fill_n(d_profile.samples()[0], d_elements * 2 * length, 0.0F);
    for (index m = 0; m < frames; ++m) {
        const cfloat rotation(phasor(-echo.doppler * centred(m, frames)));
        const index shift = std::lround(echo.walk * centred(m, frames) * d_profile.rate());
        for (index n = 0; n < d_elements; ++n) {
            const float* row = d_history[n] + m * 2 * length;
            float* sum = d_profile.samples()[n];
            for (index r = std::max<index>(0, -shift); r < std::min(length, length - shift); ++r) {
                const cfloat value = rotation * cfloat(row[r + shift], row[length + r + shift]);
                sum[r] += value.real();
                sum[length + r] += value.imag();
            }
        }
    }
    return d_profile;
}

void coherent_run::add(const float* shape,
                       const cvector& response,
                       const cvector& snapshot,
                       double gain)
{
    matrix& rows = d_weights.frames() == 1 ? d_profile.samples() : d_history;
    for (index n = 0; n < d_elements; ++n) {
        const cdouble added(response[n]);
        d_energies[n] +=
            2 * (std::conj(added) * cdouble(snapshot[n])).real() + std::norm(added) * gain;
        simd::add_rows(shape, response[n], d_weights.frames(), d_profile.length(), rows[n]);
    }
}

const noise_estimator& coherent_run::estimate_noise(const cvector& snapshot, double gain)
{
    d_noise.estimate(d_energies, d_weights.samples(), snapshot, gain);
    return d_noise;
}

} // namespace gr::isac::kernel

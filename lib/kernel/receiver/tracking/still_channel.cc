// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/still_channel.h"

#include "kernel/dsp/hann_taper.h"
#include "kernel/receiver/acquisition/path_finder.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// Of the mean power. Below it lies the guard band of a noisy reference.
constexpr double least_sent_share = 0.01;
constexpr double most_symbols = 4096; // that E remembers
// Symbols: few enough that a clock 20 ppm off slips a fifth of a sample in them.
constexpr index stretch = 32;
// Times the usual energy of a stretch's mean. Noise from one direction passes it, over the eight
// stretches of a refit, on one subcarrier in 100,000.
constexpr double unsteady_ratio = 3.5;
// Of a frame's noise: leakage this weak raises the false alarms in its cell by half at most.
constexpr double tolerable = 0.1;
// A passband of its own needs this energy over the noise, to be right to about −30 dB.
constexpr double own_passband_snr = 1e4;
// The echoes have changed if their new mean differs by this many times what noise explains.
constexpr double changed_ratio = 2;
// A subcarrier on which nothing was sent of late keeps at least this share of its past.
constexpr double silent_memory = 0.5;
// A change of the leakage shows at this delay on either side, in samples. Under a squared Hann
// taper, an echo from 5 samples on is 50 dB down there.
constexpr double probe_delay = 1.5;
constexpr double significant = 10;    // times the variance of a probe
constexpr double quiet_delays = 0.25; // the share of the delays about a path that hold only noise
constexpr float alike_share = 1e-3F;  // far under least_sent_share, so that it is not sensed with

// An echo a tenth of a sample behind the direct path has this share of its energy in the tilt.
constexpr double behind_share = 0.008;

index used_in(const reals& power)
{
    return count(power) - std::count(power.begin(), power.end(), 0.0);
}

//! \p values, with straight lines across where \p known is 0, and level ones beyond the ends.
cvector interpolated(cvector values, const reals& known)
{
    index before = -1;
    for (index after = 0; after < count(values); ++after) {
        if (!(known[after] > 0)) {
            values[after] = before < 0 ? 0 : values[before];
            continue;
        }
        for (index s = before + 1; s < after; ++s) {
            const auto share = static_cast<float>(real(s - before) / real(after - before));
            values[s] =
                before < 0 ? values[after] : (1 - share) * values[before] + share * values[after];
        }
        before = after;
    }
    return values;
}

} // namespace

reals hann_over(const reals& weights)
{
    const cvector marks(weights.begin(), weights.end());
    hann_taper taper(count(weights));
    const float* hann = taper.over(marks.data());
    reals tapered(weights.size());
    std::transform(weights.begin(), weights.end(), hann, tapered.begin(), std::multiplies());
    const double mean = sum(tapered) / real(std::max<index>(1, used_in(weights)));
    for (double& each : tapered) {
        each = mean > 0 ? each / mean : 0;
    }
    return tapered;
}

still_channel::still_channel(const std::vector<cdouble>& gains, reals lags, const reals& sent_power)
    : d_leakage(gains.size()),
      d_echoes(gains.size(), cvector(sent_power.size())),
      d_passbands(gains.size(), cvector(sent_power.size(), 1)),
      d_lags(std::move(lags)),
      d_x_energy(sent_power.size()),
      d_sums(d_echoes),
      d_new_x_energy(sent_power.size()),
      d_stretch_sums(d_echoes),
      d_stretch_x_energy(sent_power.size()),
      d_slow_energy(sent_power.size()),
      d_echoes_at_split(d_echoes)
{
    set_sent_power(sent_power);
    for (index n = 0; n < count(gains); ++n) {
        delay_ramp(d_lags[n], count(sent_power), d_leakage[n]);
        kernel::scale(d_leakage[n], gains[n], d_leakage[n]);
    }
}

void still_channel::set_sent_power(const reals& power)
{
    const double least = least_sent_share * sum(power) / real(count(power));
    d_sent_power = power;
    std::replace_if(
        d_sent_power.begin(), d_sent_power.end(), [least](double each) { return each < least; }, 0);
}

void still_channel::learn(const cvector& x, const rows& residual)
{
    conjugate(x, d_conjugate);
    for (index n = 0; n < count(residual); ++n) {
        add_product(residual[n], d_conjugate, d_stretch_sums[n]);
    }
    add_powers(x, d_stretch_x_energy);
    ++d_new_symbols;
    if (++d_stretch_symbols == stretch) {
        close_stretch();
    }
}

void still_channel::close_stretch()
{
    std::vector<float> energies(d_slow_energy.size());
    for (index n = 0; n < count(d_sums); ++n) {
        add_scaled(d_stretch_sums[n], 1, d_sums[n]);
        add_powers(d_stretch_sums[n], energies);
        std::fill(d_stretch_sums[n].begin(), d_stretch_sums[n].end(), 0);
    }
    for (index s = 0; s < count(energies); ++s) {
        d_slow_energy[s] += d_stretch_x_energy[s] > 0 ? energies[s] / d_stretch_x_energy[s] : 0;
        d_new_x_energy[s] += std::exchange(d_stretch_x_energy[s], 0);
    }
    d_stretch_symbols = 0;
}

std::array<index, 2> still_channel::unsteady_edges(const reals& usable) const
{
    // Their neighbours change too: too little to show in one refit, but enough for a long run.
    constexpr index margin = 2;
    const index size = count(usable);
    reals in_use;
    for (index s = 0; s < size; ++s) {
        if (usable[s] > 0) {
            in_use.push_back(d_slow_energy[s]);
        }
    }
    // The other fits spread a little of the worst subcarriers over their neighbours.
    constexpr double spread_share = 0.003;
    const double most =
        std::max(unsteady_ratio * median(in_use), spread_share * quantile(in_use, 1));
    std::array<index, 2> edges{};
    for (const int upper : { 0, 1 }) {
        index steady = 0;
        for (index i = 0; i < size / 2 && steady <= margin && d_new_symbols > 2 * stretch; ++i) {
            const index s = upper == 1 ? size - 1 - i : i;
            if (usable[s] > 0 && d_slow_energy[s] > most) {
                edges.at(upper) = i + 1 + margin;
                steady = 0;
            } else {
                steady += usable[s] > 0 ? 1 : 0;
            }
        }
    }
    return edges;
}

reals still_channel::explained()
{
    close_stretch();
    reals energies(d_x_energy.size());
    for (const cvector& sums : d_sums) {
        for (index s = 0; s < count(sums); ++s) {
            energies[s] +=
                d_new_x_energy[s] > 0 ? std::norm(cdouble(sums[s])) / d_new_x_energy[s] : 0;
        }
    }
    return energies;
}

void still_channel::take_joint_fit(const simd::row_set& changes,
                                   const cfloat* precision,
                                   reals& energies)
{
    close_stretch();
    for (index s = 0; s < count(energies); ++s) {
        // Streams that are alike on a subcarrier, as pilots may be, must still be cancelled there.
        d_new_x_energy[s] = std::max(precision[s].real(), alike_share * d_new_x_energy[s]);
        for (index n = 0; n < count(d_sums); ++n) {
            const cfloat change = changes.first[n * changes.stride + s];
            energies[s] += (std::conj(d_sums[n][s]) * change).real();
            d_sums[n][s] = change * d_new_x_energy[s];
        }
    }
}

void still_channel::locate(double reach)
{
    constexpr double step = 0.25; // samples, at which a parabola fits a peak
    const index size = count(d_sent_power);
    const reals hann = hann_over(d_sent_power);
    const cvector taper = doubled(hann);
    cvector ramp;
    const auto gain = [&](index n, double later) {
        delay_ramp(d_lags[n] + later, size, ramp);
        return weighted_inner(ramp, taper, d_echoes[n]) / sum(hann);
    };
    const index steps = ceil_index(reach / step);
    std::vector<float> powers(2 * steps + 1);
    for (index i = 0; i < count(powers) && sum(hann) > 0; ++i) {
        for (index n = 0; n < count(d_echoes); ++n) {
            powers[i] += static_cast<float>(std::norm(gain(n, step * real(i - steps))));
        }
    }
    const double highest = quantile(powers, 1);
    const double noise = quantile(powers, quiet_delays) / -std::log(1 - quiet_delays);
    const double least =
        std::max(faintest_direct * highest, std::min(clear_of_noise * noise, highest / 2));
    for (index i = 1; i + 1 < count(powers) && highest > significant * noise; ++i) {
        if (powers[i] > least && is_local_peak(powers, i)) {
            const double later =
                step * (real(i - steps) + parabola_peak(powers[i - 1], powers[i], powers[i + 1]));
            for (index n = 0; n < count(d_echoes); ++n) {
                const cdouble found = gain(n, later);
                kernel::scale(ramp, found, d_leakage[n]);
                add_scaled(d_leakage[n], -1, d_echoes[n]);
                d_lags[n] += later;
            }
            return;
        }
    }
}

void still_channel::refit(const reals& noise, bool afresh)
{
    if (d_new_symbols == 0) {
        return;
    }
    // If nothing has changed, the new mean holds its own noise and that of the old one.
    const reals change = explained();
    double expected = 0;
    double seen = 0;
    for (index s = 0; s < count(noise); ++s) {
        if (noise[s] > 0 && d_x_energy[s] > 0) {
            expected += real(count(d_sums)) * (1 + d_new_x_energy[s] / d_x_energy[s]);
            seen += change[s] / noise[s];
        }
    }
    const bool changed = afresh || seen > changed_ratio * expected;
    const double kept = changed ? 0 : std::min(1.0, most_symbols / (d_symbols + d_new_symbols));
    d_symbols = kept * d_symbols + d_new_symbols;
    reals power(noise.size());
    for (index s = 0; s < count(noise); ++s) {
        const double past = d_new_x_energy[s] > 0 ? kept : std::max(kept, silent_memory);
        d_x_energy[s] = past * d_x_energy[s] + d_new_x_energy[s];
        power[s] = d_x_energy[s] / d_symbols;
        for (index n = 0; n < count(d_sums) && d_x_energy[s] > 0; ++n) {
            d_echoes[n][s] += d_sums[n][s] / static_cast<float>(d_x_energy[s]);
        }
    }
    set_sent_power(power);
    interpolate_echoes(noise);
    discard();
}

void still_channel::discard()
{
    for (cvector& sums : d_sums) {
        std::fill(sums.begin(), sums.end(), 0);
    }
    std::fill(d_new_x_energy.begin(), d_new_x_energy.end(), 0);
    std::fill(d_slow_energy.begin(), d_slow_energy.end(), 0);
    d_new_symbols = 0;
}

// Under a tone the echoes are interpolated, so that they do not bias its amplitude.
void still_channel::interpolate_echoes(const reals& noise)
{
    reals known(noise.size());
    std::transform(
        noise.begin(), noise.end(), d_sent_power.begin(), known.begin(), std::multiplies());
    for (cvector& echoes : d_echoes) {
        const cvector between = interpolated(echoes, known);
        for (index s = 0; s < count(known); ++s) {
            echoes[s] = d_sent_power[s] > 0 ? between[s] : echoes[s];
        }
    }
}

void still_channel::scale(const std::vector<cdouble>& gains)
{
    close_stretch();
    discard();
    for (index n = 0; n < count(gains); ++n) {
        for (rows* part : { &d_leakage, &d_echoes, &d_echoes_at_split }) {
            kernel::scale((*part)[n], gains[n], (*part)[n]);
        }
    }
}

// The energy in a frame, over all channels, that a change since the last split must have to count.
double still_channel::least_change(double noise) const
{
    const double error = 2 * (1 / d_symbols + 1 / std::max(1.0, d_symbols_at_split));
    return std::max(tolerable, significant * error) * noise * real(count(d_echoes));
}

bool still_channel::follow_gains(double noise)
{
    const cvector taper = doubled(hann_over(d_sent_power));
    cvector frequencies;
    for (index s = 0; s < count(taper); ++s) {
        frequencies.emplace_back(frequency_of(s, count(taper)));
    }
    std::vector<cdouble> changes;
    double plain = 0;
    double tilted = 0;
    cvector change;
    cvector sloped;
    for (index n = 0; n < count(d_echoes); ++n) {
        change = d_echoes[n];
        add_scaled(d_echoes_at_split[n], -1, change);
        const cvector& path = d_leakage[n];
        const double whole = weighted_energy(path, taper);
        changes.push_back(whole > 0 ? weighted_inner(path, taper, change) / whole : 0);
        if (whole > 0) {
            weigh(path, frequencies, sloped);
            add_scaled(path, -weighted_inner(path, taper, sloped) / whole, sloped);
            plain += std::norm(changes[n]) * whole;
            tilted +=
                std::norm(weighted_inner(sloped, taper, change)) / weighted_energy(sloped, taper);
        }
    }
    const double least = least_change(noise) / (sum(d_sent_power) / real(used_in(d_sent_power)));
    if (!(plain > least && tilted < std::max(least, behind_share * plain))) {
        return false;
    }
    for (index n = 0; n < count(d_echoes); ++n) {
        add_scaled(d_leakage[n], -changes[n], d_echoes[n]);
        kernel::scale(d_leakage[n], 1.0 + changes[n], d_leakage[n]);
    }
    return true;
}

bool still_channel::has_moved(double noise) const
{
    const reals taper = hann_over(hann_over(d_sent_power));
    cvector probe;
    for (const double delay : { -probe_delay, probe_delay }) {
        delay_ramp(delay, count(taper), probe);
        weigh(probe, cvector(taper.begin(), taper.end()), probe);
        double power = 0;
        double leakage = 0;
        cdouble along = 0;
        for (index n = 0; n < count(d_echoes); ++n) {
            const cdouble change = inner(probe, d_echoes[n]) - inner(probe, d_echoes_at_split[n]);
            const cdouble own = inner(probe, d_leakage[n]);
            power += std::norm(change);
            leakage += std::norm(own);
            along += std::conj(own) * change;
        }
        if (power / square(sum(taper)) * sum(d_sent_power) > least_change(noise) &&
            std::norm(along) > same_gains(count(d_echoes)) * power * leakage) {
            return true;
        }
    }
    return false;
}

bool still_channel::knows_more(double times) const
{
    return used_in(d_sent_power) > d_used_at_split || d_symbols >= times * d_symbols_at_split;
}

reals still_channel::variances(const reals& noise) const
{
    reals each(noise.size());
    for (index s = 0; s < count(noise); ++s) {
        each[s] = d_sent_power[s] > 0 ? noise[s] / d_x_energy[s] : 0;
    }
    return each;
}

void still_channel::begin_split(const cvector& drift, rows& aligned)
{
    cvector ramp;
    for (index n = 0; n < count(d_echoes); ++n) {
        add_scaled(d_leakage[n], 1, d_echoes[n]);
        weigh(d_echoes[n], drift, d_echoes[n]);
        delay_ramp(-d_lags[n], count(drift), ramp);
        weigh(d_echoes[n], ramp, aligned.emplace_back());
    }
}

void still_channel::end_split(const leakage_fit& fit, index first, const reals& noise)
{
    const reals known = variances(noise);
    cvector ramp;
    for (index n = 0; n < count(d_echoes); ++n) {
        delay_ramp(d_lags[n], count(noise), ramp);
        weigh(interpolated(fit.leakage[first + n], known), ramp, d_leakage[n]);
        add_scaled(d_leakage[n], -1, d_echoes[n]);
    }
    interpolate_echoes(noise);
    set_passbands(interpolated(fit.shape, known), known);
    d_blind_samples = fit.blind_samples;
    d_echoes_at_split = d_echoes;
    d_symbols_at_split = d_symbols;
    d_used_at_split = used_in(d_sent_power);
}

void still_channel::set_passbands(const cvector& common, const reals& variances)
{
    const index size = count(variances);
    reals known(size);
    std::transform(
        variances.begin(), variances.end(), known.begin(), [](double v) { return v > 0; });
    const reals hann = hann_over(known);
    const cvector taper(hann.begin(), hann.end());
    cvector ramp;
    cvector tapered;
    for (index n = 0; n < count(d_leakage); ++n) {
        double snr = 0;
        for (index s = 0; s < size; ++s) {
            snr += variances[s] > 0 ? std::norm(cdouble(d_leakage[n][s])) / variances[s] : 0;
        }
        cvector& passband = d_passbands[n];
        delay_ramp(d_lags[n], size, ramp);
        weigh(common, ramp, passband);
        if (snr > own_passband_snr) {
            passband = d_leakage[n];
        }
        weigh(passband, taper, tapered);
        const double power = inner(tapered, passband).real() / sum(hann);
        if (!(power > 0)) {
            passband.assign(size, 1);
            continue;
        }
        const cdouble turn(simd::inner(passband.data(), tapered.data() + 1, size - 1));
        d_lags[n] = -std::arg(turn) / (2 * pi) * real(size);
        delay_ramp(d_lags[n], size, ramp);
        kernel::scale(
            passband, std::polar(1 / std::sqrt(power), -std::arg(inner(ramp, tapered))), passband);
    }
}

} // namespace gr::isac::kernel

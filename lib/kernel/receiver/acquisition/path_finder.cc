// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/acquisition/path_finder.h"

#include "kernel/dsp/simd/sums.h"

namespace gr::isac::kernel {
namespace {

// Of a steady path's power, its mean keeps at least this share.
constexpr double steady_share = 0.8;
// A ripple in the passband echoes equally before and after its path, within this factor.
constexpr double ripple_symmetry = 4;
// The noise is probed at delays of 0.3 to 0.7 symbols, as far from any path as they can be.
constexpr index noise_probes = 8;
constexpr double first_probe = 0.3;
constexpr double probe_span = 0.4;
// In samples. Two steps of half a cell reach a peak, and the finer ones remove the parabola's bias.
constexpr std::array peak_steps{ 0.5, 0.5, 0.125, 0.03 };
constexpr double least_noise_share = 1e-12; // keeps the SNR finite for samples without noise

} // namespace

path_finder::path_finder(const parameters& params, reference& sent)
    : d_sent(sent),
      d_subcarriers(params.subcarriers),
      d_prefix(params.prefix_length()),
      d_modulator(params),
      d_taper(d_subcarriers)
{
}

void path_finder::demodulate(const cvector& stretch, index first, double offset)
{
    const index lead = window_lead(d_prefix);
    cvector ramp;
    delay_ramp(-real(lead), d_subcarriers, ramp);
    cvector window(d_subcarriers);
    d_symbols.clear();
    d_mean.assign(d_subcarriers, 0);
    sent_symbol sent;
    cvector strong;
    for (auto place = d_sent.from(first); d_sent.next(place, sent);) {
        const index body = sent.start - first + d_prefix;
        if (body + d_subcarriers > count(stretch)) {
            break;
        }
        const cvector& x = sent.x[d_sent.leader()];
        if (!sent.has(d_sent.leader()) || body < lead) {
            continue;
        }
        const double time = real(body) - centred(0, d_subcarriers) + centred(0, count(stretch));
        const double turn = offset + sent.offset;
        const double from_centre = centred(0, d_subcarriers) - real(lead);
        oscillate(phasor(-offset * time - turn * from_centre), -turn, d_subcarriers, window.data());
        simd::weigh(&stretch[body - lead], window.data(), d_subcarriers, window.data());
        cvector channel(d_subcarriers);
        d_modulator.demodulate(window.data(), ramp.data(), channel.data());

        const double least = faintest_inverted * energy(x) / real(d_subcarriers);
        strong = x; // a noisy reference fills its guard bands, which the taper must not reach into
        simd::clear_below(static_cast<float>(least), d_subcarriers, strong.data());
        const float* hann = d_taper.over(strong.data());
        double gain = 0;
        for (index s = 0; s < d_subcarriers; ++s) {
            const double weight = hann[s] / std::max<double>(std::norm(x[s]), least);
            channel[s] *= std::conj(x[s]) * static_cast<float>(weight);
            gain += weight * std::norm(x[s]);
        }
        scale(channel, 1 / (gain * std::sqrt(real(d_subcarriers))), channel);
        add_scaled(channel, 1, d_mean);
        d_symbols.push_back({ time, std::move(channel) });
    }
}

cdouble path_finder::response(const cvector& channel, double delay) const
{
    cvector ramp;
    delay_ramp(delay, d_subcarriers, ramp);
    return inner(ramp, channel);
}

// The noise power at one delay in one symbol. Its median is ln 2 times its mean.
double path_finder::noise() const
{
    reals powers;
    for (const symbol& each : d_symbols) {
        for (index i = 0; i < noise_probes; ++i) {
            const double late =
                real(d_subcarriers) * (first_probe + probe_span * real(i) / (noise_probes - 1));
            powers.push_back(std::norm(response(each.channel, late)));
        }
    }
    return median(powers) / std::log(2.0);
}

// The direct path need not be the strongest, but nothing comes before it, bar a filter's echo.
double path_finder::earliest_peak(double noise) const
{
    constexpr double step = 0.5; // samples, from just over a prefix before the strongest path
    const auto power = [&](double delay) { return std::norm(response(d_mean, delay)); };
    const double strongest = refine_peak(0);
    const double lowest = std::max(faintest_direct * power(strongest),
                                   clear_of_noise * noise * real(count(d_symbols)));
    for (index i = 2 * (d_prefix + 2); i > 1; --i) {
        const double before = step * real(i);
        const double own = power(strongest - before);
        const bool peak =
            own > power(strongest - before - step) && own >= power(strongest - before + step);
        const double mirrored = power(strongest + before);
        const bool ripple = mirrored < ripple_symmetry * own && own < ripple_symmetry * mirrored &&
                            ripple_symmetry * own < power(strongest);
        if (own >= lowest && peak && !ripple) {
            return refine_peak(strongest - before);
        }
    }
    return strongest;
}

double path_finder::refine_peak(double delay) const
{
    const auto height = [&](double at) { return std::abs(response(d_mean, at)); };
    for (const double step : peak_steps) {
        const double move =
            parabola_peak(height(delay - step), height(delay), height(delay + step));
        delay += step * std::clamp(move, -1.0, 1.0);
    }
    return delay;
}

// The strongest path gave the carrier offset, and it may be a mover. This is what the path at
// \p delay has beyond that, in cycles a sample, if it shows above the noise.
double path_finder::rotation(double delay, double noise) const
{
    const double length = real(d_subcarriers + d_prefix);
    cdouble turn = 0;
    for (index m = 1; m < count(d_symbols); ++m) {
        if (d_symbols[m].time - d_symbols[m - 1].time < length + 2) { // no silence between
            turn += response(d_symbols[m].channel, delay) *
                    std::conj(response(d_symbols[m - 1].channel, delay));
        }
    }
    const bool clear = std::abs(turn) > clear_of_noise * noise * real(count(d_symbols));
    return clear ? std::arg(turn) / (2 * pi * length) : 0;
}

std::optional<steady_path> path_finder::find(const cvector& stretch, index first, double offset)
{
    demodulate(stretch, first, offset);
    if (d_symbols.empty()) {
        return std::nullopt;
    }
    const double floor = noise();
    const double delay = earliest_peak(floor);
    const double further = rotation(delay, floor);
    double power = 0;
    cdouble gamma = 0;
    for (const symbol& each : d_symbols) {
        const cdouble amplitude = response(each.channel, delay) * phasor(-further * each.time);
        power += std::norm(amplitude) / real(count(d_symbols));
        gamma += amplitude / real(count(d_symbols));
    }
    if (!(std::norm(gamma) > steady_share * (power - floor) &&
          std::norm(gamma) * real(count(d_symbols)) > clear_of_noise * floor / 2)) {
        return std::nullopt;
    }
    return steady_path{
        delay, offset + further, power, power / (floor + least_noise_share * power), gamma
    };
}

} // namespace gr::isac::kernel

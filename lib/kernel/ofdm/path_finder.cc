// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/ofdm/path_finder.h"

#include "kernel/dsp/simd.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {

path_finder::path_finder(const parameters& params, const waveform& sent)
    : d_sent(sent),
      d_subcarriers(params.subcarriers),
      d_prefix(params.prefix_length()),
      d_stretch(std::max<index>(index{ 16 } * params.symbol_length(), 4096)),
      d_modulator(params),
      d_taper(d_subcarriers),
      d_forward(fourier::fast_size(sent.period() + d_stretch), -1),
      d_inverse(d_forward.size(), +1),
      d_powers(sent.period())
{
    for (index i = 0; i < sent.period() + d_stretch; ++i) {
        d_forward.in()[i] = sent.samples()[i % sent.period()];
    }
    const cfloat* spectrum = d_forward.run();
    const auto scale =
        static_cast<float>(1 / (real(d_forward.size()) * std::sqrt(energy(sent.samples()))));
    d_reference.resize(d_forward.size());
    simd::scale(spectrum, scale, d_forward.size(), d_reference.data());
}

path_finder::match path_finder::correlate()
{
    const index size = d_forward.size();
    std::fill(
        std::copy(d_samples.begin(), d_samples.end(), d_forward.in()), d_forward.in() + size, 0);
    const cfloat* spectrum = d_forward.run();
    for (index k = 0; k < size; ++k) {
        d_inverse.in()[k] = std::conj(spectrum[k]) * d_reference[k];
    }
    const cfloat* lags = d_inverse.run();
    std::transform(
        lags, lags + count(d_powers), d_powers.begin(), [](cfloat lag) { return std::norm(lag); });
    const auto top = std::max_element(d_powers.begin(), d_powers.end());
    const index delay = modulo(d_powers.begin() - top, d_sent.period());
    const double peak = *top;
    const auto middle = d_powers.begin() + count(d_powers) / 2;
    std::nth_element(d_powers.begin(), middle, d_powers.end());
    return { delay, peak / (*middle + 1e-9 * peak) * std::log(2.0) };
}

void path_finder::demodulate(index delay)
{
    const index length = d_subcarriers + d_prefix;
    d_channels.clear();
    d_mean.assign(d_subcarriers, 0);
    d_noise = 0;
    index symbol = -(delay / length);
    for (index start = delay % length + d_prefix; start + d_subcarriers <= count(d_samples);
         start += length) {
        const cfloat* x = d_sent.x(symbol++);
        const float* hann = d_taper.over(x);
        double gain = 0;
        for (index s = 0; s < d_subcarriers; ++s) {
            gain += std::norm(x[s]) > 0 ? hann[s] : 0;
        }
        if (gain == 0) {
            continue;
        }
        cvector& channel = d_channels.emplace_back(d_subcarriers);
        d_modulator.demodulate(&d_samples[start], channel.data());
        for (index s = 0; s < d_subcarriers; ++s) {
            channel[s] =
                std::norm(x[s]) > 0 ? channel[s] / x[s] * static_cast<float>(hann[s] / gain) : 0;
        }
        simd::add_scaled(channel.data(), 1, d_subcarriers, d_mean.data());
    }
}

cdouble path_finder::response(const cfloat* channel, double delay) const
{
    const cdouble step = phasor(-delay / real(d_subcarriers));
    cdouble sum = 0;
    for (index s = 0; s < d_subcarriers; ++s) {
        sum = sum * step + cdouble(channel[s]);
    }
    const index above_dc = d_subcarriers - 1 - d_subcarriers / 2;
    return sum * phasor(delay * real(above_dc) / real(d_subcarriers));
}

// The direct path need not be the strongest, but nothing comes before it.
double path_finder::earliest_peak() const
{
    constexpr double step = 0.5;
    const double first = -real(d_prefix) - 2;
    std::vector<float> powers(2 * d_prefix + 9);
    for (index i = 0; i < count(powers); ++i) {
        powers[i] = static_cast<float>(std::norm(response(d_mean.data(), first + step * real(i))));
    }
    const double highest = *std::max_element(powers.begin(), powers.end());
    const double lowest =
        std::min(highest, std::max(highest / 100, 20 * d_noise * real(count(d_channels))));
    for (index i = 1; i < count(powers); ++i) {
        if (powers[i] >= lowest && is_crest(powers, i)) {
            return first + step * real(i);
        }
    }
    return 0;
}

double path_finder::climb(double delay) const
{
    const auto height = [&](double at) { return std::abs(response(d_mean.data(), at)); };
    for (const double step : { 0.5, 0.5, 0.125, 0.03 }) {
        const double move =
            parabola_peak(height(delay - step), height(delay), height(delay + step));
        delay += step * std::clamp(move, -1.0, 1.0);
    }
    return delay;
}

std::optional<steady_path> path_finder::find(const cfloat* samples, index length)
{
    d_samples.assign(samples, samples + std::min(length, d_stretch));
    const cdouble offset =
        std::accumulate(d_samples.begin(),
                        d_samples.end(),
                        cdouble(0),
                        [](cdouble sum, cfloat value) { return sum + cdouble(value); }) /
        real(count(d_samples));
    for (auto& value : d_samples) {
        value -= cfloat(offset);
    }
    const double power = energy(d_samples);
    if (!(power > 1e-30 && power < 1e30)) {
        return std::nullopt;
    }
    const auto swap_all = [&] {
        std::transform(d_samples.begin(), d_samples.end(), d_samples.begin(), swap_iq);
    };
    const match straight = correlate();
    swap_all();
    const match exchanged = correlate();
    const bool swapped = exchanged.contrast > 3 * straight.contrast;
    if (!swapped) {
        swap_all();
    }
    const auto [coarse, contrast] = swapped ? exchanged : straight;
    if (contrast < 1.5 * (std::log(real(d_sent.period())) + 12)) {
        return std::nullopt;
    }

    demodulate(coarse);
    if (d_channels.empty()) {
        return std::nullopt;
    }
    // No path arrives half a symbol late, so what shows there is noise.
    constexpr index probes = 8;
    for (const cvector& channel : d_channels) {
        for (index i = 0; i < probes; ++i) {
            const double late = real(d_subcarriers) * (0.35 + 0.3 * real(i) / probes);
            d_noise += std::norm(response(channel.data(), late)) / real(probes * count(d_channels));
        }
    }
    const double delay = climb(earliest_peak());
    double each = 0;
    for (const cvector& channel : d_channels) {
        each += std::norm(response(channel.data(), delay)) / real(count(d_channels));
    }
    const cdouble gamma = response(d_mean.data(), delay) / real(count(d_channels));
    if (std::norm(gamma) < 0.8 * (each - d_noise)) {
        return std::nullopt;
    }
    return steady_path{
        real(coarse) + delay, swapped, each, each / (d_noise + 1e-12 * each), gamma
    };
}

} // namespace gr::isac::kernel

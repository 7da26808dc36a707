// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/acquisition/correlator.h"

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {
namespace {

// Noise alone passes a contrast of ln(lags) + 12 once in 160,000 searches. The margin covers
// the error of the median that the contrast is taken against.
constexpr double false_match_exponent = 12;
constexpr double contrast_margin = 1.5;
// A real waveform matches its own conjugate, so a swap must be this much the better match.
constexpr double swap_margin = 3;
// A match far from the likeliest place loses up to this share. That is more than noise makes equal
// matches differ, so the nearest of them wins.
constexpr double distance_penalty = 0.05;
constexpr index lags_for_median = 1024; // enough to give the floor to 5 %
// Of the most energy at any lag. Where less was sent, the match would be one of rounding errors.
constexpr double silent_share = 1e-4;
constexpr double most_contrast = 1e9; // keeps it finite for samples without noise
// In lengths of the stretch. An FFT of eight lengths spends only an eighth on the overlap.
constexpr index lags_per_fft = 7;

void remove_mean(cvector& values)
{
    const cdouble total =
        std::accumulate(values.begin(), values.end(), cdouble(0), [](cdouble so_far, cfloat value) {
            return so_far + cdouble(value);
        });
    const cfloat mean(total / real(count(values)));
    for (auto& value : values) {
        value -= mean;
    }
}

void normalise(cvector& values)
{
    const double power = energy(values) / real(count(values));
    scale(values, power > 0 ? 1 / std::sqrt(power) : 0, values);
}

void differentiate(cvector& values)
{
    for (index i = count(values) - 1; i > 0; --i) {
        values[i] *= std::conj(values[i - 1]);
    }
    values[0] = 0;
}

cvector transformed(fourier& fft, const cvector& values)
{
    std::fill(std::copy(values.begin(), values.end(), fft.in()), fft.in() + fft.size(), 0);
    const cfloat* bins = fft.run();
    return { bins, bins + fft.size() };
}

//! The best match of one form of the stretch, over one piece of the span after another.
class lag_search
{
public:
    lag_search(const cvector& form, bool swapped, fourier& forward)
        : d_length(count(form)), d_best{ 0, swapped, 0 }
    {
        conjugate(transformed(forward, form), d_spectrum);
    }

    //! \p energies are those of the transmitted samples under the stretch, at each lag.
    void
    scan(const cvector& spectrum, const reals& energies, const search_span& piece, fourier& back)
    {
        simd::weigh(d_spectrum.data(), spectrum.data(), back.size(), back.in());
        const cfloat* sums = back.run();
        const double silence = silent_share * *std::max_element(energies.begin(), energies.end());
        const index stride = 2 * (count(energies) / (2 * lags_for_median)) + 1;
        reals usual;
        double peak = 0;
        index peak_lag = 0;
        for (index lag = 0; lag < count(energies); ++lag) {
            if (!(energies[lag] > silence)) {
                continue;
            }
            const double distance = std::abs(real(piece.first + lag - piece.likeliest));
            const double match = std::norm(cdouble(sums[lag])) / energies[lag] *
                                 (1 - distance_penalty * distance / (distance + real(d_length)));
            if (lag % stride == 0) {
                usual.push_back(match);
            }
            if (match > peak) {
                peak = match;
                peak_lag = lag;
            }
        }
        if (peak > d_peak) {
            d_peak = peak;
            d_best.sent = piece.first + peak_lag;
            // The median of noise powers is ln 2 times their mean.
            d_best.contrast = peak * std::log(2.0) / (median(usual) + 1 / most_contrast * peak);
        }
    }

    const coarse_match& best() const { return d_best; }

private:
    index d_length;
    cvector d_spectrum;
    double d_peak = 0;
    coarse_match d_best;
};

reals sliding_energies(const cvector& values, index length, index lags)
{
    reals before{ 0 };
    for (const cfloat value : values) {
        before.push_back(before.back() + std::norm(value));
    }
    reals energies(lags);
    for (index lag = 0; lag < lags; ++lag) {
        energies[lag] = before[lag + length] - before[lag];
    }
    return energies;
}

coarse_match best_match(const cvector& stretch,
                        sent_samples& sent,
                        const search_span& span,
                        double offset,
                        bool differential)
{
    const index length = count(stretch);
    fourier forward(
        fourier::fast_size(length + std::min(span.end - span.first, lags_per_fft * length)), -1);
    fourier back(forward.size(), +1);
    std::vector<lag_search> searches;
    cvector mixer(length);
    oscillate(1, -offset, length, mixer.data());
    for (const bool swapped : { false, true }) {
        cvector form = stretch;
        if (swapped) {
            std::transform(form.begin(), form.end(), form.begin(), swap_iq);
        }
        weigh(form, mixer, form);
        normalise(form);
        if (differential) {
            differentiate(form);
            remove_mean(form);
        }
        searches.emplace_back(form, swapped, forward);
    }
    const index step = forward.size() - length;
    for (index first = span.first; first < span.end; first += step) {
        const index lags = std::min(step, span.end - first);
        const cfloat* samples = sent.view(first, lags + length);
        cvector piece(samples, samples + lags + length);
        normalise(piece);
        if (differential) {
            differentiate(piece);
        }
        const cvector spectrum = transformed(forward, piece);
        const reals energies = sliding_energies(piece, length, lags);
        for (auto& search : searches) {
            search.scan(spectrum, energies, { first, first + lags, span.likeliest }, back);
        }
    }
    const bool swapped = searches[1].best().contrast > swap_margin * searches[0].best().contrast;
    return searches[swapped ? 1 : 0].best();
}

} // namespace

std::vector<coarse_match> correlate(const cvector& stretch,
                                    sent_samples& sent,
                                    const search_span& span,
                                    double offset,
                                    bool any_offset)
{
    const double least =
        contrast_margin * (std::log(real(span.end - span.first)) + false_match_exponent);
    std::vector<coarse_match> matches{ best_match(stretch, sent, span, offset, false) };
    if (any_offset) {
        matches.push_back(best_match(stretch, sent, span, 0, true));
        if (matches[1].contrast > matches[0].contrast) {
            std::swap(matches[0], matches[1]);
        }
    }
    while (!matches.empty() && !(matches.back().contrast > least)) {
        matches.pop_back();
    }
    return matches;
}

double carrier_offset(const cvector& stretch, const cfloat* sent)
{
    constexpr index padding = 4; // a parabola then fits the peak to a hundredth of its width
    cvector mixed(sent, sent + count(stretch));
    conjugate(mixed, mixed);
    weigh(mixed, stretch, mixed);
    normalise(mixed);
    fourier fft(fourier::fast_size(padding * count(stretch)), -1);
    const cvector bins = transformed(fft, mixed);
    const index peak =
        std::max_element(bins.begin(),
                         bins.end(),
                         [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); }) -
        bins.begin();
    const auto height = [&](index bin) { return std::abs(bins[modulo(bin, fft.size())]); };
    return wrapped((real(peak) + parabola_peak(height(peak - 1), height(peak), height(peak + 1))) /
                   real(fft.size()));
}

void suppress_tones(cvector& stretch)
{
    // The lines of a loop of one symbol fill a sixteenth of the bins, and must stay.
    constexpr double loud_share = 0.98;
    constexpr double tone_power = 10; // times that quantile, which noise never reaches
    remove_mean(stretch);
    fourier forward(fourier::fast_size(count(stretch)), -1);
    const cvector bins = transformed(forward, stretch);
    reals powers(bins.size());
    std::transform(bins.begin(), bins.end(), powers.begin(), [](cfloat bin) {
        return std::norm(cdouble(bin));
    });
    const double loud = quantile(powers, loud_share);
    if (*std::max_element(powers.begin(), powers.end()) < tone_power * loud) {
        return;
    }
    fourier back(forward.size(), +1);
    for (index k = 0; k < back.size(); ++k) {
        const double kept = powers[k] > tone_power * loud ? std::sqrt(loud / powers[k]) : 1;
        back.in()[k] = bins[k] * static_cast<float>(kept / real(back.size()));
    }
    std::copy_n(back.run(), stretch.size(), stretch.begin());
}

} // namespace gr::isac::kernel

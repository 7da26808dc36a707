// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/direct_path.h"

#include "kernel/receiver/tracking/still_channel.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

constexpr double taper_loss = 1.5;     // the noise bandwidth of a Hann window
constexpr double presence_memory = 16; // symbols, for a path that is too weak to judge in one
// A gain has jumped if it is off by 10 % and by seven standard deviations. Both are squared here.
constexpr double jump_share = 0.01;
constexpr double jump_variances = 49;
// In cycles a symbol: a search measures the offset far better than this.
constexpr double same_offset = 0.05;
constexpr double same_fraction = 0.1; // of a sample, likewise
// Subcarriers below this weight would bring more noise than path.
constexpr double least_combined_weight = 0.25;
// A path that returns from a gap with less than this share of its power is taken at its new gain.
// At the old one, it would be close to counting as faded again.
constexpr double weakened_share = 2 * faded_share;

} // namespace

direct_path::direct_path(const parameters& params, const alignment& where, double time)
    : d_symbol_length(params.symbol_length()),
      d_gain_loops(params.elements),
      d_gains(params.elements, 1),
      d_nominal_gains(d_gains),
      d_time(time),
      d_drift(params.subcarriers),
      d_directions(params.elements),
      d_combiners(params.elements),
      d_expected(params.elements, cvector(params.subcarriers)),
      d_norms(params.elements),
      d_fits(params.elements)
{
    d_carrier.start(time, 0, where.offset * real(d_symbol_length));
    d_timing.start(time, where.delay(), 0);
    for (index n = 0; n < params.elements; ++n) {
        const auto& path = where.channels[n].path;
        d_gain_loops[n].start(time, 1, 0);
        d_shows_lock.push_back(path && path->snr >= clear_snr);
    }
}

void direct_path::set_response(const rows& leakage,
                               const reals& weights,
                               const reals& sent_power,
                               bool is_new)
{
    d_leakage = &leakage;
    d_weights = weights;
    d_sent_power = sent_power;
    const reals taper = hann_over(weights);
    d_taper = doubled(taper);
    d_powers.assign(leakage.size(), 0);
    for (index n = 0; n < count(leakage); ++n) {
        for (index s = 0; s < count(weights); ++s) {
            d_powers[n] += weights[s] * sent_power[s] * std::norm(leakage[n][s]);
        }
        if (is_new) {
            d_gains[n] = d_nominal_gains[n] = 1;
            d_gain_loops[n].start(d_time, 1, 0);
        }
    }
    // Nominal gains that moved with every refit would let the common phase wander.
    const auto is_near = [](cdouble gain, cdouble nominal) {
        return std::norm(gain - nominal) < faded_share * std::norm(nominal);
    };
    if (!std::equal(d_gains.begin(), d_gains.end(), d_nominal_gains.begin(), is_near)) {
        d_nominal_gains = d_gains;
    }
    set_combiners();
    if (is_new) {
        reals power(weights.size());
        for (index s = 0; s < count(power); ++s) {
            power[s] = weights[s] > 0 ? sent_power[s] * std::norm(d_magnitude[s]) : 0;
        }
        d_drift.restart(power, taper);
    }
}

// Sets the weights that combine the channels, and the band's centre, from the present gains.
void direct_path::set_combiners()
{
    // The drift's loops must see noisy subcarriers too, since their own errors may be the noise.
    const double noisy_weight =
        d_drift.is_on() ? std::numeric_limits<double>::min() : least_combined_weight;
    const index size = count(d_weights);
    reals powers(size);
    d_energy = 0;
    for (index n = 0; n < count(d_gains); ++n) {
        scale((*d_leakage)[n], d_gains[n], d_directions[n]);
        for (index s = 0; s < size; ++s) {
            powers[s] += std::norm(d_directions[n][s]);
        }
        d_energy += std::norm(d_gains[n]) * d_powers[n];
    }
    d_magnitude.resize(size);
    cvector inverse(size);
    cvector quiet(size);
    double weight = 0;
    double moment = 0;
    for (index s = 0; s < size; ++s) {
        const auto magnitude = static_cast<float>(std::sqrt(powers[s]));
        d_magnitude[s] = magnitude;
        inverse[s] = magnitude > 0 ? 1 / magnitude : 0;
        quiet[s] =
            d_weights[s] > 0 ? static_cast<float>(std::min(1.0, d_weights[s] / noisy_weight)) : 0;
        const double own = d_taper[s].real() * powers[s] * d_sent_power[s];
        weight += own;
        moment += own * frequency_of(s, size);
    }
    for (index n = 0; n < count(d_gains); ++n) {
        weigh(d_directions[n], inverse, d_directions[n]);
        conjugate(d_directions[n], d_combiners[n]);
        weigh(d_combiners[n], quiet, d_combiners[n]);
    }
    d_tilt.resize(size);
    for (index s = 0; s < size; ++s) {
        d_tilt[s] = static_cast<float>(frequency_of(s, size) - (weight > 0 ? moment / weight : 0));
    }
}

void direct_path::choose_lock_channels(const reals& levels)
{
    for (index n = 0; n < count(levels); ++n) {
        d_shows_lock[n] = std::norm(d_gains[n]) * d_powers[n] > clear_snr * taper_loss * levels[n];
    }
}

void direct_path::realign(const alignment& found, double time, double delay)
{
    const double rate = found.offset * real(d_symbol_length);
    if (std::abs(rate - d_carrier.rate()) > same_offset) {
        d_carrier.start(time, 0, rate);
    }
    // Samples are dropped whole, and the loop knows the rest of the delay better than a search.
    if (const double change = delay - d_timing.at(time);
        std::abs(wrapped(change)) < same_fraction) {
        d_timing.shift(std::round(change));
    } else {
        d_timing.move_to(time, delay);
    }
    const double sent =
        std::inner_product(d_weights.begin(), d_weights.end(), d_sent_power.begin(), 0.0);
    for (index n = 0; n < count(d_gains); ++n) {
        const auto& path = found.channels[n].path;
        const double power = path && d_powers[n] > 0 ? path->power * sent / d_powers[n] : 0;
        if (power < weakened_share * std::norm(d_gains[n])) {
            d_nominal_gains[n] = d_gains[n] = std::polar(std::sqrt(power), std::arg(d_gains[n]));
            d_gain_loops[n].start(time, d_gains[n], 0);
        }
        d_shows_lock[n] = d_shows_lock[n] && path && path->snr >= clear_snr;
    }
    d_presence = 1;
    d_may_have_jumped = false;
    set_combiners();
}

void direct_path::settle(double carrier_rate, double timing_rate)
{
    d_carrier.settle(carrier_rate);
    d_timing.settle(timing_rate);
    for (auto& loop : d_gain_loops) {
        loop.settle(0);
    }
}

void direct_path::begin(const cvector& x, rows& residual)
{
    d_x = &x;
    for (index n = 0; n < count(d_gains); ++n) {
        const auto [energy, inner] = simd::fit_path((*d_leakage)[n].data(),
                                                    x.data(),
                                                    d_taper.data(),
                                                    residual[n].data(),
                                                    count(x),
                                                    d_expected[n].data());
        d_norms[n] = energy;
        d_fits[n] = energy > 0 ? cdouble(inner) / d_norms[n] : 0;
        add_scaled(d_expected[n], -d_fits[n], residual[n]);
    }
}

void direct_path::take_from(rows& residual)
{
    for (index n = 0; n < count(residual); ++n) {
        if (d_norms[n] > 0) {
            const cdouble further =
                weighted_inner(d_expected[n], d_taper, residual[n]) / d_norms[n];
            add_scaled(d_expected[n], -further, residual[n]);
            d_fits[n] += further;
        }
    }
}

void direct_path::combine(const rows& residual, cvector& out)
{
    weigh(residual[0], d_combiners[0], out);
    for (index n = 1; n < count(residual); ++n) {
        add_product(residual[n], d_combiners[n], out);
    }
}

direct_path::errors direct_path::measure(const rows& residual, double level)
{
    cdouble agreement = 0;
    double whole = 0;
    for (index n = 0; n < count(d_fits); ++n) {
        agreement += std::conj(d_nominal_gains[n]) * d_norms[n] * d_fits[n];
        whole += std::norm(d_nominal_gains[n]) * d_norms[n];
    }
    d_agreement = whole > 0 ? agreement / whole : 0;
    combine(residual, d_combined);
    weigh(*d_x, d_magnitude, d_path);
    scale(d_path, std::polar(1.0, std::arg(agreement)), d_path);
    weigh(d_path, d_tilt, d_product);
    const double spread = weighted_energy(d_product, d_taper);
    d_measured_tilt = spread > 0 ? weighted_inner(d_product, d_taper, d_combined) / spread : 0;
    d_level = level;
    d_tilt_variance = taper_loss * level / spread;
    return { std::arg(agreement) / (2 * pi),
             -d_measured_tilt.imag() / (2 * pi),
             std::sqrt(taper_loss * level / (2 * whole)) / (2 * pi),
             std::sqrt(d_tilt_variance / 2) / (2 * pi) };
}

void direct_path::subtract(const cvector& terms, rows& residual)
{
    scale(terms, -1, d_product);
    for (index n = 0; n < count(residual); ++n) {
        add_product(d_product, d_directions[n], residual[n]);
    }
}

void direct_path::project_out(const rows& residual, rows& orthogonal)
{
    orthogonal = residual;
    combine(residual, d_terms);
    subtract(d_terms, orthogonal);
}

void direct_path::attenuate(double kept, rows& residual)
{
    combine(residual, d_terms);
    scale(d_terms, 1 - kept, d_terms);
    subtract(d_terms, residual);
}

double direct_path::variance(index n, double level) const
{
    return taper_loss * level / d_norms[n];
}

bool direct_path::has_gone(const reals& levels)
{
    constexpr double deviations = 4; // a packet makes the fit noisy, but does not take the path
    double whole = 0;
    for (index n = 0; n < count(levels); ++n) {
        whole += std::norm(d_nominal_gains[n]) * d_norms[n];
        const double noise = variance(n, levels[n]);
        const double power = std::norm(d_fits[n]);
        // A path that is weaker but still clear of the noise has only changed its gain.
        if (d_shows_lock[n] && power < faded_share * std::norm(d_gains[n]) &&
            power <= clear_snr * noise &&
            std::abs(d_gains[n]) - std::abs(d_fits[n]) > deviations * std::sqrt(noise / 2)) {
            return true;
        }
    }
    if (std::find(d_shows_lock.begin(), d_shows_lock.end(), true) == d_shows_lock.end() &&
        whole > 0) {
        const double noise = taper_loss * sum(levels) / real(count(levels)) / whole;
        d_presence +=
            (std::norm(d_agreement) - noise - d_presence) / (presence_memory * (1 + noise));
    }
    return d_presence < faded_share;
}

bool direct_path::follow_jump(double time, const reals& levels, bool spoilt)
{
    const cdouble back = std::polar(1.0, -std::arg(d_agreement));
    bool jumped = false;
    for (index n = 0; n < count(levels); ++n) {
        const double least =
            std::max(jump_share * std::norm(d_gains[n]), jump_variances * variance(n, levels[n]));
        jumped = jumped || std::norm(d_fits[n] * back - d_gains[n]) > least;
    }
    const bool before = std::exchange(d_may_have_jumped, jumped && spoilt);
    jumped = jumped && (before || !spoilt);
    for (index n = 0; jumped && n < count(levels); ++n) {
        d_nominal_gains[n] = d_gains[n] = d_fits[n] * back;
        d_gain_loops[n].move_to(time, d_gains[n]);
    }
    if (jumped) {
        set_combiners();
    }
    return jumped;
}

cdouble direct_path::update(double time, double phase, double delay, rows& residual)
{
    d_time = time;
    const double measured_phase = phase + std::arg(d_agreement) / (2 * pi);
    const cdouble turn = phasor(d_carrier.update(time, measured_phase) - phase);
    const double later = d_timing.update(time, delay - d_measured_tilt.imag() / (2 * pi)) - delay;
    cdouble common = 0;
    double whole = 0;
    for (index n = 0; n < count(d_gains); ++n) {
        d_gains[n] = d_gain_loops[n].update(time, d_fits[n] * std::conj(turn));
        common += std::conj(d_gains[n]) * d_norms[n] * (d_fits[n] * std::conj(turn) - d_gains[n]);
        whole += std::norm(d_gains[n]) * d_norms[n];
    }
    common = whole > 0 ? common / whole : 0;
    const cdouble excess = common - limited_to_noise(common, taper_loss * d_level / whole);

    const cdouble tilt(0, -2 * pi * later);
    d_terms.assign(d_tilt.size(), 0);
    if (d_drift.is_on()) {
        conjugate(d_path, d_product);
        weigh(d_product, d_combined, d_product);
        d_terms = d_drift.update(time, d_product, d_measured_tilt.real(), d_level);
    }
    const cdouble left = d_measured_tilt - tilt - (d_drift.is_on() ? d_drift.tilt_taken() : 0);
    add_scaled(d_tilt, tilt + left - limited_to_noise(left, d_tilt_variance), d_terms);
    weigh(d_terms, d_path, d_terms);
    const cdouble back = std::conj(turn);
    scale(d_terms, -back, d_terms);
    for (index n = 0; n < count(d_gains); ++n) {
        simd::blend(cfloat(back),
                    cfloat(d_fits[n] * back - d_gains[n] * (1.0 + excess)),
                    d_expected[n].data(),
                    d_terms.data(),
                    d_directions[n].data(),
                    count(d_terms),
                    residual[n].data());
    }
    if (d_drift.is_on()) {
        clear_zero_range(residual);
    }
    return turn;
}

// A drift is largest at the band's edges, which the taper hides but a detector does not.
void direct_path::clear_zero_range(rows& residual)
{
    combine(residual, d_combined);
    weigh(d_path, d_tilt, d_product);
    d_terms.assign(d_path.size(), 0);
    for (const cvector* shape : { &d_path, &d_product }) {
        if (const double whole = quick_energy(*shape); whole > 0) {
            const cdouble left = inner(*shape, d_combined) / whole;
            add_scaled(*shape, left - limited_to_noise(left, d_level / whole), d_terms);
        }
    }
    subtract(d_terms, residual);
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/direct_path.h"
#include "kernel/dsp/hann_taper.h"
#include "kernel/receiver/tracking/still_pairs.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

constexpr double presence_memory = 16; // symbols, for a path that is too weak to judge in one

// A gain has jumped if it is off by 10 % and by seven standard deviations. Both are squared here.
constexpr double jump_share = 0.01;
constexpr double jump_variances = 49;
// A channel that falls silent keeps this much of its response, since none could never grow again.
constexpr double least_gain = 1e-4;

// In cycles a symbol: a search measures the offset far better than this.
constexpr double same_offset = 0.05;
constexpr double same_fraction = 0.1; // of a sample, likewise

// Subcarriers below this weight would bring more noise than path.
constexpr double least_combined_weight = 0.25;

// A path that returns from a gap with less than this share of its power is taken at its new gain.
// At the old one, it would be close to counting as faded again.
constexpr double weakened_share = 2 * faded_share;

// A hole, such as that at DC, would let every echo into the fit at its share of the taper. So the
// neighbours of a short one take its weight, as in the trapezoidal rule.
reals bridged_taper(const reals& weights)
{
    constexpr index longest_hole = 3; // subcarriers, as many as a tone covers
    reals taper = hann_over(weights);
    const reals plain = taper;
    for (index s = 0, before = -1; s < count(plain); ++s) {
        if (plain[s] > 0) {
            const index hole = s - before - 1;
            if (before >= 0 && hole <= longest_hole) {
                taper[before] += plain[before] * real(hole) / 2;
                taper[s] += plain[s] * real(hole) / 2;
            }
            before = s;
        }
    }
    return taper;
}

} // namespace

direct_path::direct_path(const parameters& params,
                         index transmitters,
                         const alignment& where,
                         double time)
    : d_subcarriers(params.subcarriers),
      d_symbol_length(params.symbol_length()),
      d_channels(params.elements),
      d_transmitters(transmitters),
      d_rank(std::min(d_channels, transmitters)),
      d_drift(params.subcarriers),
      d_directions(d_rank * d_channels, d_subcarriers),
      d_combiners(d_rank * d_channels, d_subcarriers),
      d_path_gains(d_rank * transmitters, d_subcarriers),
      d_still_gains(d_rank * transmitters, d_subcarriers),
      d_rows(row_count, d_subcarriers),
      d_path(d_rank, d_subcarriers),
      d_combined(d_rank, d_subcarriers),
      d_terms(d_rank, d_subcarriers),
      d_norms(params.elements),
      d_fits(params.elements),
      d_slips(params.elements)
{
    d_carrier.start(time, 0, where.offset * real(d_symbol_length));
    d_timing.start(time, where.delay(), 0);
    for (const auto& channel : where.channels) {
        d_shows_lock.push_back(channel.path && channel.path->snr >= clear_snr);
    }
}

// By Gram-Schmidt from the transmitters' leakages; or the channels themselves, if those are fewer.
void direct_path::set_directions(index subcarrier, double quiet)
{
    const auto along = [&](index k, const rows& values) {
        cfloat total = 0;
        for (index n = 0; n < d_channels; ++n) {
            total +=
                std::conj(d_directions[k * d_channels + n][subcarrier]) * values[n][subcarrier];
        }
        return total;
    };
    const still_pairs& still = *d_still;
    for (index k = 0; k < d_rank; ++k) {
        const auto own = [&](index n) -> cfloat& {
            return d_directions[k * d_channels + n][subcarrier];
        };
        double whole = 0;
        for (index n = 0; n < d_channels; ++n) {
            own(n) = d_transmitters > d_channels ? cfloat(n == k ? 1 : 0)
                                                 : still[k].leakage()[n][subcarrier];
            whole += std::norm(own(n));
        }
        for (index j = 0; j < k && d_transmitters <= d_channels; ++j) {
            const cfloat share = along(j, still[k].leakage());
            for (index n = 0; n < d_channels; ++n) {
                own(n) -= share * d_directions[j * d_channels + n][subcarrier];
            }
        }
        double power = 0;
        for (index n = 0; n < d_channels; ++n) {
            power += std::norm(own(n));
        }
        constexpr double rounding =
            1e-8; // of the power: less gives no direction in single precision
        for (index n = 0; n < d_channels; ++n) {
            own(n) *= static_cast<float>(power > rounding * whole ? 1 / std::sqrt(power) : 0);
            d_combiners[k * d_channels + n][subcarrier] =
                std::conj(own(n)) * static_cast<float>(quiet);
        }
        for (index m = 0; m < d_transmitters; ++m) {
            const cfloat path = along(k, still[m].leakage());
            d_path_gains[k * d_transmitters + m][subcarrier] = path;
            d_still_gains[k * d_transmitters + m][subcarrier] =
                (path + along(k, still[m].echoes())) * static_cast<float>(quiet);
        }
    }
}

void direct_path::set_response(const still_pairs& still, const reals& weights, bool is_new)
{
    d_still = &still;
    const reals tapered = bridged_taper(weights);
    // The drift's loops must see noisy subcarriers too, since their own errors may be the noise.
    const double noisy_weight =
        d_drift.is_on() ? std::numeric_limits<double>::min() : least_combined_weight;
    d_powers.assign(d_channels, 0);
    reals powers(d_subcarriers);
    double whole = 0;
    double moment = 0;
    const auto set = [&](row which, index s, double value) {
        d_rows[which][s] = cfloat(cdouble(value, value));
    };
    for (index s = 0; s < d_subcarriers; ++s) {
        for (const still_channel& each : still) {
            for (index n = 0; n < d_channels && weights[s] > 0; ++n) {
                const double power = each.sent_power()[s] * std::norm(each.leakage()[n][s]);
                powers[s] += power;
                d_powers[n] += weights[s] * power;
            }
        }
        set_directions(s, weights[s] > 0 ? std::min(1.0, weights[s] / noisy_weight) : 0);
        set(weight, s, weights[s]);
        set(taper, s, tapered[s]);
        whole += tapered[s] * powers[s];
        moment += tapered[s] * powers[s] * frequency_of(s, d_subcarriers);
    }
    d_centre = whole > 0 ? moment / whole : 0;
    for (index s = 0; s < d_subcarriers; ++s) {
        set(frequency, s, frequency_of(s, d_subcarriers) - d_centre);
        d_rows[tilt][s] = cfloat(0, static_cast<float>(-2 * pi) * d_rows[frequency][s].real());
    }
    if (is_new) {
        d_drift.restart(powers, tapered);
    }
}

void direct_path::choose_lock_channels(const reals& levels)
{
    for (index n = 0; n < count(levels); ++n) {
        d_shows_lock[n] = d_powers[n] > clear_snr * hann_taper::loss * levels[n];
    }
}

std::vector<cdouble>
direct_path::realign(const alignment& found, index leader, double time, double delay)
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
    std::vector<cdouble> gains(d_powers.size(), 1);
    const still_channel& led = (*d_still)[leader];
    cvector used = doubled(led.sent_power());
    for (index s = 0; s < d_subcarriers; ++s) {
        used[s] *= d_rows[weight][s].real();
    }
    const double sent = std::accumulate(used.begin(), used.end(), cfloat(0)).real();
    for (index n = 0; n < count(gains); ++n) {
        const auto& path = found.channels[n].path;
        const double before = weighted_energy(led.leakage()[n], used);
        // A path that the search missed may be there all the same. If not, the next symbols tell.
        const double power = path && before > 0 ? path->power * sent / before : 1;
        gains[n] = power < weakened_share ? std::sqrt(power) : 1;
        d_shows_lock[n] = d_shows_lock[n] && path && path->snr >= clear_snr;
    }
    d_presence = 1;
    d_may_have_jumped = false;
    return gains;
}

void direct_path::settle(double carrier_rate, double timing_rate)
{
    d_carrier.settle(carrier_rate);
    d_timing.settle(timing_rate);
}

void direct_path::hold()
{
    d_carrier.hold();
    d_timing.hold();
    d_drift.hold();
}

double
direct_path::find(const slab& received, const slab& x, double time, double phase, cdouble turn)
{
    cdouble seen = 0;
    cdouble expected = 0;
    for (index k = 0; k < d_rank; ++k) {
        const auto sums = simd::probe_path(received,
                                           d_combiners[k * d_channels],
                                           mixture_of(x, k),
                                           d_still_gains[k * d_transmitters],
                                           d_rows[taper]);
        seen += sums[0];
        expected += sums[1];
    }
    const double size = std::norm(expected);
    d_agreement = size > 0 ? seen * std::conj(expected * turn) / size : 0;
    return d_carrier.peek({ time, phase + std::arg(d_agreement) / (2 * pi), std::sqrt(size) }) -
           phase;
}

double direct_path::combine(const slab& residual, const slab& x)
{
    d_has_terms = false;
    double energy = 0;
    for (index k = 0; k < d_rank; ++k) {
        energy = simd::combine(residual,
                               d_combiners[k * d_channels],
                               d_rows[weight],
                               { mixture_of(x, k), d_path[k], d_combined[k], d_terms[k] });
    }
    return energy;
}

double direct_path::measure()
{
    d_sums = simd::fit_line(
        d_path, d_combined[0], d_terms[0], { d_rows[taper], d_rows[frequency], d_rows[weight] });
    const auto [whole, first, second] = d_sums.moments;
    const double middle = whole > 0 ? first / whole : 0;
    d_spread = second - middle * first;
    // A symbol with next to no bandwidth says nothing of the delay.
    constexpr double rounding = 1e-5;
    d_spread = d_spread > rounding * second ? d_spread : 0;
    d_offset = whole > 0 ? cdouble(d_sums.plain) / double{ whole } : 0;
    d_tilt =
        d_spread > 0 ? (cdouble(d_sums.tilted) - middle * cdouble(d_sums.plain)) / d_spread : 0;
    return d_sums.taken;
}

direct_path::delay_error direct_path::delay_off(double level) const
{
    return { -d_tilt.imag() / (2 * pi),
             std::sqrt(hann_taper::loss * level / (2 * d_spread)) / (2 * pi) };
}

bool direct_path::seems_faded() const
{
    return std::norm(d_agreement) < weakened_share &&
           std::find(d_shows_lock.begin(), d_shows_lock.end(), true) != d_shows_lock.end();
}

bool direct_path::has_faded_away(double level)
{
    const double whole = d_sums.moments[0];
    if (whole > 0 &&
        std::find(d_shows_lock.begin(), d_shows_lock.end(), true) == d_shows_lock.end()) {
        const double noise = hann_taper::loss * level / whole;
        d_presence +=
            (std::norm(d_agreement) - noise - d_presence) / (presence_memory * (1 + noise));
    }
    return d_presence < faded_share;
}

double direct_path::update(double time, double phase, double delay, double level)
{
    const auto [whole, first, second] = d_sums.moments;
    const double later =
        d_timing.update(
            { time, delay - d_tilt.imag() / (2 * pi), d_spread, d_tilt.real() / (2 * pi) }) -
        delay;
    // A delay turns a symbol that fills only a part of the band, and that is no turn of the
    // carrier.
    const double middle = d_centre + (whole > 0 ? first / whole : 0);
    const double seen = std::arg(1.0 + d_offset) / (2 * pi) + middle * later;
    const double amplitude = (std::sqrt(std::norm(1.0 + d_offset)) - 1) / (2 * pi);
    const double ahead = d_carrier.update({ time, phase + seen, whole, amplitude }) - phase;

    if (d_drift.is_on()) {
        d_drift.update({ time, d_path, d_combined[0], d_offset.real(), d_tilt.real(), level },
                       d_terms[0]);
        d_has_terms = true;
    }
    for (index k = 0; k < d_rank && (ahead != 0 || later != 0); ++k) {
        const cdouble turn = phasor(ahead - d_centre * later);
        simd::add_line(d_path[k],
                       cfloat(turn - 1.0),
                       cfloat(turn * cdouble(0, -2 * pi * later)),
                       d_rows[frequency],
                       d_subcarriers,
                       d_terms[k]);
        d_has_terms = true;
    }
    return ahead;
}

void direct_path::attenuate(double kept)
{
    for (index k = 0; k < d_rank; ++k) {
        simd::scale(d_terms[k], static_cast<float>(kept), d_subcarriers, d_terms[k]);
        simd::add_scaled(d_combined[k], static_cast<float>(1 - kept), d_subcarriers, d_terms[k]);
    }
    d_has_terms = true;
}

void direct_path::subtract_along(index direction, const cfloat* values, rows& residual) const
{
    cvector negated(d_subcarriers);
    simd::scale(values, -1, d_subcarriers, negated.data());
    for (index n = 0; n < d_channels; ++n) {
        cfloat* row = residual[n].data();
        simd::weigh_onto(
            negated.data(), d_directions[direction * d_channels + n], row, d_subcarriers, row);
    }
}

void direct_path::subtract_terms(rows& residual) const
{
    for (index k = 0; k < d_rank && d_has_terms; ++k) {
        subtract_along(k, d_terms[k], residual);
    }
}

void direct_path::project_out(const rows& residual, rows& orthogonal) const
{
    orthogonal = residual;
    for (index k = 0; k < d_rank; ++k) {
        cvector along(d_subcarriers);
        for (index n = 0; n < d_channels; ++n) {
            simd::weigh_onto(residual[n].data(),
                             d_combiners[k * d_channels + n],
                             along.data(),
                             d_subcarriers,
                             along.data());
        }
        subtract_along(k, along.data(), orthogonal);
    }
}

void direct_path::fit_gains(const rows& x, rows& residual)
{
    cvector expected;
    for (index n = 0; n < count(residual); ++n) {
        d_still->leakage_of(x, n, expected);
        d_norms[n] = simd::weighted_energy(expected.data(), d_rows[taper], d_subcarriers);
        const cdouble seen(simd::weighted_inner(
            expected.data(), d_rows[taper], residual[n].data(), d_subcarriers));
        const cdouble further = d_norms[n] > 0 ? seen / d_norms[n] : 0;
        d_fits[n] = 1.0 + further;
        add_scaled(expected, -further, residual[n]);

        simd::weigh(expected.data(), d_rows[tilt], d_subcarriers, expected.data());
        const double spread = simd::weighted_energy(expected.data(), d_rows[taper], d_subcarriers);
        const cfloat tilted =
            simd::weighted_inner(expected.data(), d_rows[taper], residual[n].data(), d_subcarriers);
        d_slips[n] = { spread > 0 ? tilted.real() / spread : 0,
                       std::sqrt(hann_taper::loss / (2 * spread)) };
    }
}

double direct_path::variance(index n, double level) const
{
    return hann_taper::loss * level / d_norms[n];
}

bool direct_path::has_gone(const reals& levels) const
{
    constexpr double deviations = 4; // a packet makes the fit noisy, but does not take the path
    for (index n = 0; n < count(levels); ++n) {
        const double noise = variance(n, levels[n]);
        const double power = std::norm(d_fits[n]);
        // A path that is weaker but still clear of the noise has only changed its gain.
        const bool faded = power < faded_share && power <= clear_snr * noise &&
                           1 - std::abs(d_fits[n]) > deviations * std::sqrt(noise / 2);
        const double slip_error = (deviations + 1) * d_slips[n].deviation * std::sqrt(levels[n]);
        if (d_shows_lock[n] && (faded || std::abs(d_slips[n].value) > std::max(slip, slip_error))) {
            return true;
        }
    }
    return false;
}

// What all channels share is the carrier's.
std::vector<cdouble> direct_path::own_gains() const
{
    cdouble common = 0;
    for (index n = 0; n < d_channels; ++n) {
        common += d_norms[n] * d_fits[n];
    }
    std::vector<cdouble> gains;
    gains.reserve(d_channels);
    for (index n = 0; n < d_channels; ++n) {
        gains.push_back(d_norms[n] > 0 ? d_fits[n] * std::polar(1.0, -std::arg(common)) : 1);
    }
    return gains;
}

std::optional<std::vector<cdouble>> direct_path::jump(const reals& levels, bool spoilt)
{
    std::vector<cdouble> gains = own_gains();
    bool jumped = false;
    for (index n = 0; n < count(levels); ++n) {
        jumped = jumped || std::norm(gains[n] - 1.0) >
                               std::max(jump_share, jump_variances * variance(n, levels[n]));
        gains[n] = std::abs(gains[n]) < least_gain ? least_gain : gains[n];
    }
    const bool before = std::exchange(d_may_have_jumped, jumped && spoilt);
    return jumped && (before || !spoilt) ? std::optional(gains) : std::nullopt;
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/still_pairs.h"

namespace gr::isac::kernel {
namespace {

constexpr int factor_rounds = 3; // the passbands are close to a product, so they settle at once

void flatten(const rows& values, cvector& out)
{
    out.clear();
    for (const cvector& row : values) {
        out.insert(out.end(), row.begin(), row.end());
    }
}

//! The least-squares f for which each passband is f ⊙ its other factor, under its weight.
class factor_fit
{
public:
    explicit factor_fit(index size) : d_products(size), d_powers(size) {}

    void add(const cvector& passband, const cvector& other, double weight)
    {
        for (index s = 0; s < count(other); ++s) {
            d_products[s] += weight * cdouble(passband[s] * std::conj(other[s]));
            d_powers[s] += weight * std::norm(other[s]);
        }
    }

    void write(cvector& factor) const
    {
        for (index s = 0; s < count(factor); ++s) {
            factor[s] = d_powers[s] > 0 ? cfloat(d_products[s] / d_powers[s]) : factor[s];
        }
    }

private:
    std::vector<cdouble> d_products;
    reals d_powers;
};

} // namespace

still_pairs::still_pairs(std::vector<still_channel> each)
    : d_each(std::move(each)),
      d_channel_passbands(d_each[0].passbands()),
      d_transmit_passbands(d_each.size(), d_channel_passbands[0])
{
    if (transmitters() > 1) {
        d_fit.emplace(transmitters(), count(d_channel_passbands), count(d_channel_passbands[0]));
    }
}

reals still_pairs::sent_power() const
{
    reals total(d_each[0].sent_power().size());
    for (const still_channel& each : d_each) {
        std::transform(
            total.begin(), total.end(), each.sent_power().begin(), total.begin(), std::plus());
    }
    return total;
}

double still_pairs::received_power() const
{
    double total = 0;
    for (const still_channel& each : d_each) {
        const cvector power = doubled(each.sent_power());
        for (index n = 0; n < count(each.leakage()); ++n) {
            total += weighted_energy(each.leakage()[n], power) +
                     weighted_energy(each.echoes()[n], power);
        }
    }
    return total / real(count(d_channel_passbands) * count(d_channel_passbands[0]));
}

void still_pairs::leakage_of(const rows& x, index channel, cvector& out) const
{
    weigh(d_each[0].leakage()[channel], x[0], out);
    for (index m = 1; m < transmitters(); ++m) {
        add_product(d_each[m].leakage()[channel], x[m], out);
    }
}

void still_pairs::add_echoes_of(const rows& x, index channel, cdouble factor, cvector& out) const
{
    cvector echoes;
    for (index m = 0; m < transmitters(); ++m) {
        weigh(d_each[m].echoes()[channel], x[m], echoes);
        add_scaled(echoes, factor, out);
    }
}

void still_pairs::locate(index leader, double reach)
{
    for (index m = 0; m < transmitters(); ++m) {
        if (m != leader) {
            d_each[m].locate(reach);
        }
    }
}

void still_pairs::learn(const rows& x, const rows& residual)
{
    for (index m = 0; m < transmitters(); ++m) {
        d_each[m].learn(x[m], residual);
    }
    if (d_fit) {
        flatten(x, d_x);
        flatten(residual, d_y);
        d_fit->add(d_y.data(), d_x.data(), 0);
    }
}

reals still_pairs::explained()
{
    if (!d_fit) {
        return d_each[0].explained();
    }
    d_fit->solve();
    const index channels = count(d_channel_passbands);
    reals energies(d_channel_passbands[0].size());
    for (index m = 0; m < transmitters(); ++m) {
        d_each[m].take_joint_fit(
            d_fit->channels().part(m * channels, channels), d_fit->precisions()[m], energies);
    }
    return energies;
}

std::array<index, 2> still_pairs::unsteady_edges(const reals& usable) const
{
    std::array<index, 2> widest{};
    for (const still_channel& each : d_each) {
        reals own(usable.size());
        std::transform(usable.begin(),
                       usable.end(),
                       each.sent_power().begin(),
                       own.begin(),
                       std::multiplies());
        const auto [lower, upper] = each.unsteady_edges(own);
        widest = { std::max(widest[0], lower), std::max(widest[1], upper) };
    }
    return widest;
}

void still_pairs::refit(const reals& noise, bool afresh)
{
    for (still_channel& each : d_each) {
        each.refit(noise, afresh);
    }
}

void still_pairs::discard()
{
    for (still_channel& each : d_each) {
        each.discard();
    }
}

void still_pairs::scale(const std::vector<cdouble>& gains)
{
    explained();
    for (still_channel& each : d_each) {
        each.scale(gains);
    }
}

bool still_pairs::follow_gains(double noise)
{
    bool any = false;
    for (still_channel& each : d_each) {
        any = each.follow_gains(noise) || any;
    }
    return any;
}

bool still_pairs::has_moved(double noise) const
{
    return std::any_of(begin(), end(), [&](const auto& each) { return each.has_moved(noise); });
}

bool still_pairs::knows_more(double times) const
{
    return std::any_of(begin(), end(), [&](const auto& each) { return each.knows_more(times); });
}

// An echo has the same delay in all pairs, and more pairs tell it better from a filter. So those
// that follow each other and have the same subcarriers are split together.
void still_pairs::split(const cvector& drift, const reals& noise)
{
    const auto both_known = [](double a, double b) { return (a > 0) == (b > 0); };
    for (index first = 0, end = 0; first < transmitters(); first = end) {
        reals variances = d_each[first].variances(noise);
        rows aligned;
        for (; end < transmitters(); ++end) {
            const reals own = d_each[end].variances(noise);
            if (!std::equal(own.begin(), own.end(), variances.begin(), both_known)) {
                break;
            }
            for (index s = 0; s < count(own); ++s) {
                variances[s] += (own[s] - variances[s]) / real(end - first + 1);
            }
            d_each[end].begin_split(drift, aligned);
        }
        const leakage_fit fit = fit_leakage(aligned, variances);
        for (index m = first; m < end; ++m) {
            d_each[m].end_split(fit, (m - first) * count(d_channel_passbands), noise);
        }
    }
    d_channel_passbands = d_each[0].passbands();
    for (int round = 0; d_fit && round < factor_rounds; ++round) {
        factor_passbands();
    }
}

// Each pair counts by the power of its direct path, from which its passband is known.
void still_pairs::factor_passbands()
{
    const index size = count(d_channel_passbands[0]);
    std::vector<factor_fit> channels(d_channel_passbands.size(), factor_fit(size));
    for (index m = 0; m < transmitters(); ++m) {
        const still_channel& own = d_each[m];
        factor_fit transmitter(size);
        for (index n = 0; n < count(channels); ++n) {
            transmitter.add(own.passbands()[n], d_channel_passbands[n], energy(own.leakage()[n]));
        }
        transmitter.write(d_transmit_passbands[m]);
        for (index n = 0; n < count(channels); ++n) {
            channels[n].add(own.passbands()[n], d_transmit_passbands[m], energy(own.leakage()[n]));
        }
    }
    for (index n = 0; n < count(channels); ++n) {
        channels[n].write(d_channel_passbands[n]);
    }
}

} // namespace gr::isac::kernel

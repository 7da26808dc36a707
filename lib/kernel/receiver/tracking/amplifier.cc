// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/amplifier.h"

#include <Eigen/Cholesky>

#include <utility>

namespace gr::isac::kernel {
namespace {

// Times the mean power. On Rapp's curves of order 1 to 4, knees of 2 to 4 left the least.
constexpr double knee_power = 3;
// At 6 dB of back-off, aliases leave −62 dB at twice the rate, and about −68 dB at this.
constexpr double oversampling = 2.5;
constexpr double kept_share = 0.9; // of the past, at each refit: the curve changes with heat alone
// The energy that the curve explains, over the noise's power. White noise gives 5, and what is left
// of phase noise, which rises with the signal, a few times that.
constexpr double significant = 100;
// Of a symbol's energy: less distortion is lost in the model's own errors.
constexpr double least_distortion = 1e-7;
constexpr double ridge = 1e-7; // of the information's trace, which single precision leaves

//! Takes out of \p values [symbols, S] what a gain on each subcarrier makes of \p sent.
void remove_gains(const rows& sent, rows& values)
{
    const index size = count(sent[0]);
    cvector products(size);
    std::vector<float> powers(size);
    for (index i = 0; i < count(sent); ++i) {
        simd::add_matched(values[i].data(), sent[i].data(), 1, 1, size, products.data());
        add_powers(sent[i], powers);
    }
    for (index s = 0; s < size; ++s) {
        products[s] = powers[s] > 0 ? -products[s] / powers[s] : 0;
    }
    for (index i = 0; i < count(sent); ++i) {
        add_product(products, sent[i], values[i]);
    }
}

using matrix_type = Eigen::Matrix<cdouble, amplifier::terms, amplifier::terms>;
using vector_type = Eigen::Matrix<cdouble, amplifier::terms, 1>;

//! The normal equations of a fit, and the energy of what it is fitted to.
struct equations {
    matrix_type products = matrix_type::Zero();
    vector_type pull = vector_type::Zero();
    double energy = 0;

    vector_type solve() const
    {
        return (products + ridge * products.trace() * matrix_type::Identity()).ldlt().solve(pull);
    }

    double left_by(const vector_type& fit) const
    {
        return energy - 2 * pull.dot(fit).real() + fit.dot(products * fit).real();
    }
};

equations equations_of(const std::vector<rows>& columns, const rows& seen, index symbol)
{
    equations own;
    own.energy = quick_energy(seen[symbol]);
    for (index k = 0; k < amplifier::terms; ++k) {
        own.pull(k) = inner(columns[k][symbol], seen[symbol]);
        for (index j = 0; j <= k; ++j) {
            own.products(k, j) = inner(columns[k][symbol], columns[j][symbol]);
            own.products(j, k) = std::conj(own.products(k, j));
        }
    }
    return own;
}

//! Their sum in units of the noise. Each symbol of so many \p values is weighed by what the fit
//! leaves of it, or by the \p least energy, so that one with an impulse counts for next to nothing.
equations weighed(const std::vector<equations>& symbols, double values, double least)
{
    constexpr int rounds = 3; // the weights then change by a few percent
    equations all;
    for (int round = 0; round < rounds; ++round) {
        const vector_type fit = round > 0 ? all.solve() : vector_type::Zero();
        all = {};
        for (const equations& own : symbols) {
            const double weight = values / std::max(own.left_by(fit), least);
            all.products += weight * own.products;
            all.pull += weight * own.pull;
        }
    }
    return all;
}

} // namespace

amplifier::amplifier(index subcarriers)
    : d_back(fourier::fast_size(ceil_index(oversampling * real(subcarriers))), +1),
      d_forward(d_back.size(), -1)
{
}

// The band is put from DC upwards, which leaves the samples' magnitudes as they are.
const cfloat* amplifier::shape(const cvector& x, const cvector& curve)
{
    std::copy(x.begin(), x.end(), d_back.in());
    d_back.run(d_back.in(), d_forward.in());
    simd::apply_curve(
        curve.data(), count(curve), static_cast<float>(d_knee), d_forward.size(), d_forward.in());
    return d_forward.run();
}

void amplifier::apply(const cvector& used, cvector& x)
{
    simd::weigh_onto(shape(x, d_curve), used.data(), x.data(), count(x), x.data());
}

void amplifier::learn(const cvector& x, const cvector& residual, const cvector& gains)
{
    d_kept.push_back({ x, residual, gains });
}

// [terms, symbols, S]: what each coefficient adds to the symbols that were kept.
std::vector<rows> amplifier::basis()
{
    const bool first = d_knee == 0;
    double whole = 0;
    double squares = 0;
    for (const kept_symbol& symbol : d_kept) {
        whole += quick_energy(symbol.x);
        squares += square(quick_energy(symbol.x));
    }
    d_knee = first ? knee_power * squares / whole : d_knee;
    std::vector<rows> all(terms, rows(d_kept.size()));
    for (index k = 0; k < terms; ++k) {
        cvector curve(k + 2);
        curve.back() = static_cast<float>(1 / real(d_forward.size()));
        for (index i = 0; i < count(d_kept); ++i) {
            const cfloat* term = shape(d_kept[i].x, curve);
            all[k][i].assign(term, term + d_kept[i].x.size());
            d_means.at(k) += first ? inner(d_kept[i].x, all[k][i]) / whole : 0;
        }
        for (index i = 0; i < count(d_kept); ++i) {
            add_scaled(d_kept[i].x, -d_means.at(k), all[k][i]);
        }
    }
    return all;
}

void amplifier::refit(bool again)
{
    if (2 * count(d_kept) < wanted) {
        d_kept.clear();
        return;
    }
    const std::vector<rows> plain = basis();
    const std::vector<kept_symbol> symbols = std::exchange(d_kept, {});
    std::vector<rows> columns = plain;
    rows sent(symbols.size());
    rows seen;
    double values = 0;
    for (index i = 0; i < count(symbols); ++i) {
        const kept_symbol& symbol = symbols[i];
        weigh(symbol.x, symbol.gains, sent[i]);
        seen.push_back(symbol.residual);
        values += real(simd::moments_of(symbol.gains.data(), count(symbol.gains)).nonzero);
        for (rows& column : columns) {
            weigh(column[i], symbol.gains, column[i]);
        }
    }
    remove_gains(sent, seen);
    for (rows& column : columns) {
        remove_gains(sent, column);
    }
    std::vector<equations> each_symbol;
    matrix_type products = matrix_type::Zero();
    for (index i = 0; i < count(symbols); ++i) {
        products += each_symbol.emplace_back(equations_of(columns, seen, i)).products;
    }
    // A loop of one symbol cannot tell distortion from the gains.
    const double least = least_distortion * quick_energy(sent);
    if (!(products.trace().real() > least)) {
        return;
    }
    equations all =
        weighed(each_symbol, values / real(count(symbols)), least / real(count(symbols)));
    Eigen::Map<matrix_type> information(d_information.data());
    Eigen::Map<vector_type> evidence(d_pull.data());
    Eigen::Map<vector_type> coefficients(d_coefficients.data());
    all.products += (again ? 0 : kept_share) * information;
    all.pull += (again ? 0 : kept_share) * evidence;
    information = all.products;
    const vector_type found = coefficients + all.solve();
    d_on = found.dot(information * found).real() > significant &&
           found.dot(products * found).real() > least;
    coefficients = d_on ? found : vector_type::Zero();
    evidence = information * (found - coefficients);
    if (d_on) {
        set_curve(plain, symbols);
    }
}

void amplifier::set_curve(const std::vector<rows>& basis, const std::vector<kept_symbol>& symbols)
{
    const double unit = 1 / real(d_forward.size());
    d_curve.assign(1, 0);
    for (index k = 0; k < terms; ++k) {
        d_curve[0] -= cfloat(unit * d_coefficients.at(k) * d_means.at(k));
        d_curve.emplace_back(unit * d_coefficients.at(k));
    }
    double added = 0;
    double whole = 0;
    for (index i = 0; i < count(symbols); ++i) {
        cvector distortion(symbols[i].x.size());
        for (index k = 0; k < terms; ++k) {
            add_scaled(basis[k][i], d_coefficients.at(k), distortion);
        }
        added += quick_energy(distortion);
        whole += quick_energy(symbols[i].x);
    }
    d_distortion = added / whole;
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/leakage_fit.h"

#include "kernel/dsp/fft.h"

#include <Eigen/Cholesky>

namespace gr::isac::kernel {
namespace {

using matrix_cd = Eigen::MatrixXcd;
using array_d = Eigen::ArrayXd;

// Enough for a fifth-order filter whose corner is at the band's edge.
constexpr index highest_degree = 20;
// Terms from this degree on only serve a steep roll-off, so they tell how rough the edges are.
constexpr index steep_degree = 10;
// This share of their power counts as further noise at the edges, which the fit need not follow.
constexpr double rough_share = 0.3;
// Before the first round shows it, that noise is taken as 30 dB under the direct path.
constexpr double first_rough_share = 1e-3;
constexpr double prior_decay = 0.5; // of the first priors from degree to degree: filters are smooth
constexpr index subcarriers_per_degree = 4; // with fewer, the polynomials would fit much noise
constexpr int edge_exponent = 16; // |u|¹⁶ is under 3 % in the middle four fifths of the band
constexpr double first_edge_exponent = 24; // narrower, while the roughness is only a guess
// At half a sample, four neighbours give any delay between them to −60 dB.
constexpr double grid_step = 0.5;
constexpr index most_delays = 128; // the cost grows with the cube
constexpr double near_samples = 8; // hidden by the taper's main lobe, so always tried
constexpr int rounds = 14;         // by then the split moves by less than the noise
// MacKay's update alone keeps a term that fits only noise half of the time.
constexpr double sparseness = 1.5;
// A term whose prior adds less than this to the noise of its coefficient is dropped.
constexpr double negligible = 0.05;
constexpr double significant = 10; // times the noise of a coefficient
// The response is a mean of 256 symbols, so a term this many times stronger shows in one frame.
constexpr double visible = 256;
// A filter's response dies away, so a delay in its tail has at most so many times the power of
// its terms in the samples just before.
constexpr double tail_rise = 4;
constexpr double tail_span = 2;
// A ripple in the passband echoes equally before and after its path, within this factor.
constexpr double ripple_symmetry = 4;
constexpr index misfit_reach = 2;   // subcarriers on either side, so that five are averaged
constexpr double raised_misfit = 2; // times the usual: such a subcarrier is weighed down by it
constexpr double least_determined = 1e-9; // keeps MacKay's update from dividing by zero
// Where an echo cancels the leakage, a misfit's power is magnified by this at most.
constexpr double most_magnification = 4;
constexpr double rough_misfit = 3; // times the usual: five neighbours' noise stays below

struct term {
    index degree; // of a polynomial, or −1
    double delay; // in samples, otherwise
    double prior; // λ
    bool filter;  // or else an echo
    double power = 0;
    Eigen::VectorXcd values; // over the known subcarriers
};

class splitter
{
public:
    splitter(const rows& response, const reals& variances) : d_size(count(variances))
    {
        for (index s = 0; s < d_size; ++s) {
            if (variances[s] > 0) {
                d_known.push_back(s);
            }
        }
        const index known = count(d_known);
        d_data.resize(known, count(response));
        d_noise.resize(known);
        d_place.resize(known);
        d_width = real(d_known.back() - d_known.front() + 1);
        for (index k = 0; k < known; ++k) {
            for (index n = 0; n < count(response); ++n) {
                d_data(k, n) = response[n][d_known[k]];
            }
            d_noise(k) = variances[d_known[k]];
            d_place(k) = real(2 * d_known[k] - d_known.front() - d_known.back()) / d_width;
        }
        reals steps(d_known.size());
        std::adjacent_difference(d_known.begin(), d_known.end(), steps.begin());
        d_span = real(d_size) / median(reals(steps.begin() + 1, steps.end()));
        d_shape.setOnes(known);
        choose_terms();
    }

    leakage_fit run()
    {
        for (int round = 0; round < rounds; ++round) {
            solve();
            classify();
            add_up();
        }
        return result();
    }

private:
    // The first priors come from the delay spectrum under a squared Hann taper.
    void choose_terms()
    {
        const array_d taper = (d_place * (pi / 2)).cos().pow(4);
        const Eigen::RowVectorXcd gains = taper.matrix().transpose() * d_data / taper.sum();
        const double direct = gains.cwiseAbs2().mean();
        d_variances = d_noise + first_rough_share * direct * d_place.abs().pow(first_edge_exponent);
        const index degrees =
            std::min(highest_degree, count(d_known) / subcarriers_per_degree + 1) + 1;
        for (index degree = 0; degree < degrees; ++degree) {
            d_terms.push_back(
                { degree, 0, direct * std::pow(prior_decay, degree), true, 0, d_shape });
        }
        for (index k = 0; k < count(d_known); ++k) {
            const reals values = legendre(d_place(k), degrees - 1);
            for (index degree = 0; degree < degrees; ++degree) {
                d_terms[degree].values(k) = values[degree];
            }
        }
        const reals powers = delay_spectrum(taper, gains);
        const double floor =
            std::max(median(powers), (taper.square() * d_noise).sum() / square(taper.sum()));
        std::vector<term> delays;
        for (index i = 0; i < count(powers); ++i) {
            const double delay = real(d_size) * wrapped(real(i) / real(count(powers)));
            if (std::abs(delay) > least_blind_samples - grid_step / 2 &&
                std::abs(delay) <= d_span / 2 &&
                (std::abs(delay) < near_samples || powers[i] > rough_misfit * floor)) {
                delays.push_back({ -1, delay, std::max(powers[i], floor), false, 0, {} });
            }
        }
        std::sort(delays.begin(), delays.end(), [](const term& a, const term& b) {
            return std::pair(std::abs(a.delay) < near_samples, a.prior) >
                   std::pair(std::abs(b.delay) < near_samples, b.prior);
        });
        delays.resize(std::min(count(delays), most_delays));
        std::sort(delays.begin(), delays.end(), [](const term& a, const term& b) {
            return a.delay < b.delay;
        });
        for (term& each : delays) {
            each.values.resize(count(d_known));
            for (index k = 0; k < count(d_known); ++k) {
                each.values(k) = phasor(-each.delay * frequency_of(d_known[k], d_size));
            }
            d_terms.push_back(std::move(each));
        }
    }

    reals delay_spectrum(const array_d& taper, const Eigen::RowVectorXcd& gains) const
    {
        fourier fft(floor_index(real(d_size) / grid_step), +1);
        reals powers(fft.size());
        for (index n = 0; n < d_data.cols(); ++n) {
            for (index k = 0; k < count(d_known); ++k) {
                fft.in()[d_known[k]] = cfloat((d_data(k, n) - gains(n)) * taper(k) / taper.sum());
            }
            const cfloat* bins = fft.run();
            for (index i = 0; i < fft.size(); ++i) {
                powers[i] += std::norm(cdouble(bins[i])) / real(d_data.cols());
            }
        }
        return powers;
    }

    Eigen::VectorXcd column(const term& each) const
    {
        return each.filter ? each.values : each.values.cwiseProduct(d_shape).eval();
    }

    //! One round of sparse Bayesian learning. The gain and the tilt are never dropped.
    void solve()
    {
        const double precision = d_variances.inverse().sum();
        d_terms.erase(
            std::remove_if(d_terms.begin() + 2,
                           d_terms.end(),
                           [&](const term& each) { return each.prior * precision < negligible; }),
            d_terms.end());
        const index terms = count(d_terms);
        const Eigen::VectorXd whitener = d_variances.rsqrt();
        d_columns.resize(count(d_known), terms);
        Eigen::VectorXd spreads(terms);
        for (index j = 0; j < terms; ++j) {
            d_columns.col(j) = column(d_terms[j]);
            spreads(j) = std::sqrt(d_terms[j].prior);
        }
        // In units of the priors and of the noise, the posterior covariance is (AᴴA + I)⁻¹.
        const matrix_cd scaled = whitener.asDiagonal() * d_columns * spreads.asDiagonal();
        const matrix_cd unit = matrix_cd::Identity(terms, terms);
        matrix_cd information = unit;
        information.selfadjointView<Eigen::Lower>().rankUpdate(scaled.adjoint());
        const Eigen::LLT<matrix_cd> factors(information);
        const Eigen::VectorXd variances = factors.matrixL().solve(unit).colwise().squaredNorm();
        const matrix_cd whitened = whitener.asDiagonal() * d_data;
        d_coefficients = spreads.asDiagonal() * factors.solve(scaled.adjoint() * whitened);
        for (index j = 0; j < terms; ++j) {
            const double determined = std::max(1 - variances(j), least_determined);
            d_terms[j].power = d_coefficients.row(j).cwiseAbs2().mean();
            d_terms[j].prior = d_terms[j].power / determined / sparseness;
        }
    }

    //! Of the delay terms at \p delay and one step of the grid to either side.
    double power_about(double delay) const
    {
        double total = 0;
        for (const term& each : d_terms) {
            total +=
                each.degree < 0 && std::abs(each.delay - delay) < 1.5 * grid_step ? each.power : 0;
        }
        return total;
    }

    //! A polynomial of degree d turns as fast as a delay of d / (π·band) samples.
    double delay_of(const term& each) const
    {
        return each.degree < 0 ? each.delay : real(each.degree * d_size) / (pi * d_width);
    }

    //! Of the filter's terms before number \p end, those from \p delay on.
    double filter_power_from(double delay, index end) const
    {
        double total = 0;
        for (index j = 0; j < end; ++j) {
            const term& each = d_terms[j];
            total += each.filter && each.degree != 0 && delay_of(each) >= delay ? each.power : 0;
        }
        return total;
    }

    //! Decides for each delay whether it is the filter's or an echo's.
    void classify()
    {
        const double least = significant / d_variances.inverse().sum();
        const Eigen::RowVectorXcd gains = d_coefficients.row(0);
        d_reach = d_blind = 0;
        for (index j = 0; j < count(d_terms); ++j) { // by rising degree, then delay
            term& each = d_terms[j];
            if (each.degree >= 0) {
                const double mean_power = each.power / real(2 * each.degree + 1);
                d_reach = mean_power > least ? delay_of(each) : d_reach;
                d_blind = mean_power > visible * least ? d_reach : d_blind;
                continue;
            }
            const bool tail =
                each.delay > 0 && each.delay < d_reach + 1 &&
                each.power < tail_rise * filter_power_from(each.delay - tail_span, j) &&
                std::norm(gains.dot(d_coefficients.row(j))) >
                    same_gains(d_data.cols()) * gains.squaredNorm() *
                        d_coefficients.row(j).squaredNorm();
            const bool ripple =
                ripple_symmetry * power_about(-each.delay) > power_about(each.delay);
            // What comes far before the direct path is an echo from beyond half the span.
            each.filter = std::abs(each.delay) < d_span / 4 && (each.delay < 0 || tail || ripple);
            d_reach = tail && each.power > least ? std::max(d_reach, each.delay) : d_reach;
            d_blind =
                tail && each.power > visible * least ? std::max(d_blind, each.delay) : d_blind;
        }
    }

    //! Sums the terms into leakage and echoes, and sets the next round's noise and passband.
    void add_up()
    {
        matrix_cd filters = d_coefficients;
        double steep = 0;
        for (index j = 0; j < count(d_terms); ++j) {
            filters.row(j) *= d_terms[j].filter ? 1 : 0;
            steep += d_terms[j].degree >= steep_degree ? d_terms[j].power : 0;
        }
        d_leakage = d_columns * filters;
        d_echoes = d_columns * (d_coefficients - filters).eval();
        const array_d misfits =
            (d_data - d_leakage - d_echoes).cwiseAbs2().rowwise().mean().array() / d_noise;
        const reals local = smoothed(reals(misfits.begin(), misfits.end()), misfit_reach);
        const double usual = std::max(1.0, median(local));
        d_misfit = Eigen::Map<const array_d>(local.data(), count(local)) / usual;
        d_variances = d_noise * usual * (d_misfit > raised_misfit).select(d_misfit, 1) +
                      rough_share * steep * d_place.abs().pow(edge_exponent);
        const Eigen::VectorXcd gains = d_coefficients.row(0).adjoint();
        d_shape = d_leakage * gains / (gains.squaredNorm() + std::numeric_limits<double>::min());
    }

    leakage_fit result() const
    {
        leakage_fit fit{ rows(d_data.cols(), cvector(d_size)),
                         cvector(d_size),
                         std::max(least_blind_samples, d_blind + grid_step) };
        for (index k = 0; k < count(d_known); ++k) {
            fit.shape[d_known[k]] = cfloat(d_shape(k));
            const double rough = std::max(0.0, 1 - rough_misfit / d_misfit(k));
            for (index n = 0; n < d_data.cols(); ++n) {
                // A misfit δ of the filter shows as δ·(1 + echoes / leakage).
                const cdouble smooth = d_leakage(k, n);
                const cdouble whole = smooth + d_echoes(k, n);
                const double power =
                    std::max(std::norm(whole), std::norm(smooth) / most_magnification);
                const cdouble share = power > 0 ? smooth * std::conj(whole) / power : 0;
                fit.leakage[n][d_known[k]] =
                    cfloat(smooth + rough * share * (d_data(k, n) - whole));
            }
        }
        return fit;
    }

    index d_size;
    std::vector<index> d_known;
    double d_width = 0; // of the band, in subcarriers
    double d_span = 0;  // the delays that the known subcarriers tell apart, in samples
    matrix_cd d_data;   // [known, N]
    array_d d_noise;
    array_d d_place;     // in the band, from −1 to 1
    array_d d_variances; // of the noise, and of what the terms need not fit
    array_d d_misfit;    // over the usual one

    std::vector<term> d_terms;
    matrix_cd d_columns;
    matrix_cd d_coefficients;
    matrix_cd d_leakage;
    matrix_cd d_echoes;
    Eigen::VectorXcd d_shape;
    double d_reach = 0; // of the filter's response, in samples
    double d_blind = 0; // the same, of the part that could hide a target
};

} // namespace

leakage_fit fit_leakage(const rows& response, const reals& variances)
{
    if (std::count_if(variances.begin(), variances.end(), [](double v) { return v > 0; }) < 2) {
        return { response, cvector(variances.size(), 1), least_blind_samples };
    }
    return splitter(response, variances).run();
}

} // namespace gr::isac::kernel

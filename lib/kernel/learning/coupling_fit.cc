// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/coupling_fit.h"

// Gauss-Newton steps on the terms, with each sighting's amplitude and direction projected out.
// Alternating between the two would crawl where a change of the terms looks like one of angle.

#include "kernel/learning/consensus.h"
#include "kernel/learning/coupling_terms.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;

constexpr int most_steps = 16;
constexpr double least_departure = 1e-5;  // rounding, and the width of an arrival
constexpr double least_difference = 1e-5; // of the pairs at one distance, as a variance
// Coupling is used if κ alone leaves at least this, which is 0.01 dB, and it explains half of that.
constexpr double worthwhile_departure = 0.002;
constexpr double most_left = 0.5;
// Noise lowers the cost by a half for each real term, give or take far less than this more.
constexpr double decisive_gain = 10;

std::vector<spatial> directions_in(const interval& sector_deg, const manifold& array)
{
    constexpr int points = 64;
    constexpr double golden = 0.6180339887;
    const double low = std::sin(radians(array.elevation_deg()[0]));
    const double high = std::sin(radians(array.elevation_deg()[1]));
    std::vector<spatial> all;
    for (int i = 0; i < points; ++i) {
        const double height = low + (high - low) * std::fmod(0.5 + i * golden, 1);
        all.push_back(
            array.frequency(sector_deg[0] + (sector_deg[1] - sector_deg[0]) * (i + 0.5) / points,
                            degrees(std::asin(height))));
    }
    return all;
}

VectorXcd widened(const cvector& values)
{
    return Eigen::VectorXcf::Map(values.data(), count(values)).cast<cdouble>();
}

VectorXd stacked(const VectorXcd& values)
{
    VectorXd parts(2 * values.size());
    parts << values.real(), values.imag();
    return parts;
}

class problem
{
public:
    problem(std::vector<sighting> seen,
            const cvector& kappa,
            coupling_terms terms,
            const manifold& array);

    //! What each sighting leaves in each of its spare elements.
    const std::vector<double>& residuals() const { return d_residuals; }
    double variance(index i) const;
    double departure() const { return d_departure; }
    double spare() const { return d_array.spare(); }

    //! How many real terms the sightings have set, rather than the priors.
    double terms_set(index first) const;

    //! The loss that the errors of the terms cause, and the variance of the azimuth.
    std::array<double, 2> errors(const std::vector<spatial>& directions) const;

    cvector kappa() const;
    cvector coupling() const;

private:
    //! The response, and what a change of γ and of the direction does to it, made orthonormal.
    struct local {
        VectorXcd steering;
        VectorXcd coupled; //!< C·a
        VectorXcd response;
        std::vector<VectorXcd> freedoms; //!< those of γ come first
        std::vector<spatial> moves;      //!< of f, for a unit along each of the others
    };

    VectorXcd couple(const VectorXcd& values) const;
    std::vector<spatial> tangents(const spatial& f) const;
    local linearised(const spatial& f, bool known) const;
    void refit_directions();
    VectorXcd adjoint(const local& at, const VectorXcd& values) const;
    void add_information(const local& at, index freedoms, double weight, MatrixXd& sum) const;
    double step();

    const manifold& d_array;
    std::vector<sighting> d_seen;
    coupling_terms d_terms;
    VectorXcd d_values; //!< κ, then the terms of C
    MatrixXd d_covariance;
    std::vector<double> d_residuals;
    double d_departure = 0;
};

problem::problem(std::vector<sighting> seen,
                 const cvector& kappa,
                 coupling_terms terms,
                 const manifold& array)
    : d_array(array),
      d_seen(std::move(seen)),
      d_terms(std::move(terms)),
      d_values(VectorXcd::Zero(count(d_terms.variances))),
      d_residuals(d_seen.size())
{
    constexpr double settled_cost = 0.1;
    d_values.head(count(kappa)) = widened(kappa);
    refit_directions();
    for (int i = 0; i < most_steps; ++i) {
        const double gained = step();
        refit_directions();
        if (!(gained > settled_cost)) {
            break;
        }
    }
}

VectorXcd problem::couple(const VectorXcd& values) const
{
    VectorXcd result = values;
    for (index n = 0; n < values.size(); ++n) {
        for (const auto& [column, term] : d_terms.rows[n]) {
            result[n] += d_values[term] * values[column];
        }
    }
    return result;
}

// The first is a radian of azimuth.
std::vector<spatial> problem::tangents(const spatial& f) const
{
    if (!d_array.closed()) {
        std::vector<spatial> axes;
        axes.reserve(d_array.dimensions());
        for (int i = 0; i < d_array.dimensions(); ++i) {
            axes.push_back(d_array.scale(i) * along(i));
        }
        return axes;
    }
    std::vector<spatial> ways{ { { f[1], -f[0], 0 } } };
    if (d_array.dimensions() == 3) {
        ways.push_back({ { -f[0] * f[2], -f[1] * f[2], square(f[0]) + square(f[1]) } });
    } else if (d_array.elevation_deg()[0] < d_array.elevation_deg()[1]) {
        ways.push_back(f);
    }
    return ways;
}

problem::local problem::linearised(const spatial& f, bool known) const
{
    constexpr double tiny = 1e-12;
    const index elements = d_array.elements();
    local at;
    at.steering = widened(d_array.tilted(cvector(elements, 1), f));
    at.coupled = couple(at.steering);
    at.response = d_values.head(elements).cwiseProduct(at.coupled);
    at.freedoms = { at.response.normalized(), cdouble(0, 1) * at.response.normalized() };
    for (spatial move : known ? std::vector<spatial>{} : tangents(f)) {
        VectorXcd change = at.steering;
        for (index n = 0; n < elements; ++n) {
            change[n] *= cdouble(0, -2 * pi * dot(d_array.offsets()[n], move));
        }
        change = d_values.head(elements).cwiseProduct(couple(change));
        for (index i = 0; i < count(at.freedoms); ++i) {
            const double overlap = at.freedoms[i].dot(change).real();
            change -= overlap * at.freedoms[i];
            move = i < 2 ? move : move - overlap * at.moves[i - 2];
        }
        const double scale = 1 / (change.norm() + tiny);
        at.freedoms.emplace_back(scale * change);
        at.moves.push_back(scale * move);
    }
    return at;
}

cdouble amplitude(const VectorXcd& response, const VectorXcd& seen)
{
    return response.dot(seen) / response.squaredNorm();
}

void problem::refit_directions()
{
    constexpr int steps = 2;
    constexpr double longest_step_loss = 0.1;
    const bool on_sphere = d_array.closed() && count(tangents(along(0))) < d_array.dimensions();
    const double radius = d_array.frequency(0).length();
    std::vector<double> excesses;
    std::vector<double> weights;
    for (index i = 0; i < count(d_seen); ++i) {
        sighting& each = d_seen[i];
        const VectorXcd seen = widened(each.response);
        for (int step = 0; step <= steps; ++step) {
            if (on_sphere) {
                each.frequency = radius / each.frequency.length() * each.frequency;
            }
            const local at = linearised(each.frequency, each.known || step == steps);
            const cdouble gamma = amplitude(at.response, seen);
            const VectorXcd left = seen - gamma * at.response;
            d_residuals[i] = left.squaredNorm() / spare();
            spatial move;
            for (index k = 0; k < count(at.moves); ++k) {
                move = move + (at.freedoms[k + 2].dot(left) / gamma).real() * at.moves[k];
            }
            if (const double loss = d_array.loss(move); loss > 0) {
                each.frequency =
                    each.frequency + std::min(1.0, std::sqrt(longest_step_loss / loss)) * move;
            }
        }
        excesses.push_back(d_residuals[i] - each.noise);
        weights.push_back(1 / (each.noise + worthwhile_departure));
    }
    d_departure = std::max(weighted_median(excesses, weights), least_departure);
}

// A sighting that leaves far more than the others may be of two scatterers.
double problem::variance(index i) const
{
    constexpr double outlying = 3;
    const sighting& each = d_seen[i];
    return each.noise + each.crowd * std::max(d_departure, d_residuals[i] / outlying - each.noise);
}

//! Jᴴ·values, where J is the derivative of the response by the terms.
VectorXcd problem::adjoint(const local& at, const VectorXcd& values) const
{
    VectorXcd sums = VectorXcd::Zero(d_values.size());
    for (index n = 0; n < values.size(); ++n) {
        sums[n] = std::conj(at.coupled[n]) * values[n];
        for (const auto& [column, term] : d_terms.rows[n]) {
            sums[term] += std::conj(d_values[n] * at.steering[column]) * values[n];
        }
    }
    return sums;
}

void problem::add_information(const local& at, index freedoms, double weight, MatrixXd& sum) const
{
    const index size = d_values.size();
    std::vector<std::pair<index, cdouble>> row;
    for (index n = 0; n < d_array.elements(); ++n) {
        row = { { n, at.coupled[n] } };
        for (const auto& [column, term] : d_terms.rows[n]) {
            if (term != row.back().first) {
                row.emplace_back(term, 0);
            }
            row.back().second += d_values[n] * at.steering[column];
        }
        for (const auto& [j, right] : row) {
            for (const auto& [i, left] : row) {
                const cdouble product = weight * std::conj(left) * right;
                sum(i, j) += product.real();
                sum(size + i, j) += product.imag();
                sum(i, size + j) -= product.imag();
                sum(size + i, size + j) += product.real();
            }
        }
    }
    for (index k = 0; k < freedoms; ++k) {
        const VectorXd hidden = stacked(adjoint(at, at.freedoms[k]));
        sum.noalias() -= weight * hidden * hidden.transpose();
    }
}

// Returns by how much the cost should fall.
double problem::step()
{
    const index size = d_values.size();
    const index elements = d_array.elements();
    MatrixXd information = MatrixXd::Zero(2 * size, 2 * size);
    VectorXcd gradient = VectorXcd::Zero(size);
    for (index i = 0; i < count(d_seen); ++i) {
        const local at = linearised(d_seen[i].frequency, d_seen[i].known);
        const VectorXcd seen = widened(d_seen[i].response);
        const cdouble gamma = amplitude(at.response, seen);
        VectorXcd left = seen / gamma - at.response;
        for (const VectorXcd& freedom : at.freedoms) {
            left -= freedom.dot(left).real() * freedom;
        }
        const double weight = std::norm(gamma) / variance(i);
        add_information(at, count(at.freedoms), weight, information);
        gradient += weight * adjoint(at, left);
    }
    for (index p = 0; p < size; ++p) {
        information(p, p) += 1 / d_terms.variances[p];
        information(size + p, size + p) += 1 / d_terms.variances[p];
        gradient[p] -= p < elements ? 0 : d_values[p] / d_terms.variances[p];
    }
    const Eigen::LLT<MatrixXd> factors(information);
    d_covariance = factors.solve(MatrixXd::Identity(2 * size, 2 * size) / 2);
    const VectorXd move = 2 * d_covariance * stacked(gradient);
    d_values.real() += move.head(size);
    d_values.imag() += move.tail(size);

    // MacKay's rule: the pairs' variance is their sum of squares over the terms that are set.
    if (const index pairs = size - d_terms.first_pair; pairs > 0) {
        const double before = d_terms.variances.back();
        const double variance =
            (d_values.tail(pairs).squaredNorm() + before) / (terms_set(d_terms.first_pair) / 2 + 1);
        std::fill_n(d_terms.variances.rbegin(), pairs, std::max(variance, least_difference));
    }
    return move.dot(stacked(gradient));
}

double problem::terms_set(index first) const
{
    const index size = d_values.size();
    double sum = 0;
    for (index p = first; p < size; ++p) {
        sum +=
            2 - 2 * (d_covariance(p, p) + d_covariance(size + p, size + p)) / d_terms.variances[p];
    }
    return sum;
}

std::array<double, 2> problem::errors(const std::vector<spatial>& directions) const
{
    MatrixXd losses = MatrixXd::Zero(d_covariance.rows(), d_covariance.cols());
    double turned = 0;
    for (const spatial& f : directions) {
        const local at = linearised(f, false);
        add_information(at, 2, 1 / at.response.squaredNorm(), losses);
        const VectorXd turn = stacked(adjoint(at, at.freedoms[2]));
        const double per_unit = at.moves[0].length() / d_array.scale(0);
        turned += square(per_unit) * turn.dot(d_covariance * turn);
    }
    const double many = real(count(directions));
    return { losses.cwiseProduct(d_covariance).sum() / many, turned / many };
}

cvector problem::kappa() const
{
    const cvector values(d_values.data(), d_values.data() + d_array.elements());
    return normalised_kappa(values, static_cast<int>(values.size()));
}

cvector problem::coupling() const
{
    const index elements = d_array.elements();
    cvector rows(elements * elements);
    for (index n = 0; n < elements; ++n) {
        rows[n * (elements + 1)] = 1;
        for (const auto& [column, term] : d_terms.rows[n]) {
            rows[n * elements + column] += cfloat(d_values[term]);
        }
    }
    return rows;
}

} // namespace

std::optional<coupling_fit> fit_coupling(const std::vector<sighting>& seen,
                                         const cvector& kappa,
                                         const std::vector<vector3>& positions,
                                         const interval& sector_deg,
                                         const manifold& array)
{
    const problem plain(seen, kappa, coupling_terms(array.elements()), array);
    if (!(plain.departure() > worthwhile_departure)) {
        return std::nullopt;
    }
    const problem full(seen, kappa, coupling_terms(positions), array);
    double gain = 0;
    std::vector<spatial> directions;
    for (index i = 0; i < count(seen); ++i) {
        gain += array.spare() * (plain.residuals()[i] - full.residuals()[i]) / full.variance(i);
        directions.push_back(seen[i].frequency);
    }
    const double left = full.departure() / plain.departure();
    if (!(left < most_left && gain > full.terms_set(array.elements()) + decisive_gain)) {
        return std::nullopt;
    }
    const auto [loss, azimuth_variance] = full.errors(directions);
    coupling_fit fit{ full.kappa(), full.coupling(), left, loss, std::sqrt(azimuth_variance) };
    const double benefit = uncoupled(fit.kappa, fit.coupling, sector_deg, array).misfit;
    if (!(full.errors(directions_in(sector_deg, array))[0] < most_left * benefit)) {
        return std::nullopt;
    }
    return fit;
}

uncoupled::uncoupled(const cvector& gains,
                     const cvector& coupling,
                     const interval& sector_deg,
                     const manifold& array)
    : kappa(gains.size())
{
    const index elements = count(gains);
    const std::vector<spatial> directions = directions_in(sector_deg, array);
    for (const spatial& f : directions) {
        const cvector a = array.tilted(cvector(elements, 1), f);
        cvector own(elements);
        cdouble overlap = 0;
        for (index n = 0; n < elements; ++n) {
            for (index m = 0; m < elements; ++m) {
                own[n] += coupling[n * elements + m] * a[m];
            }
            own[n] *= gains[n] * std::conj(a[n]);
            overlap += std::conj(own[n]) * gains[n];
        }
        const double size = std::sqrt(energy(own)) * real(count(directions));
        for (index n = 0; n < elements && size > 0; ++n) {
            kappa[n] += own[n] * cfloat(std::polar(1 / size, std::arg(overlap)));
        }
    }
    misfit = std::max(0.0, 1 - energy(kappa));
    kappa = normalised_kappa(kappa, static_cast<int>(elements));
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/coupling_problem.h"

#include "kernel/calibrate/consensus.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;

// The fit ends once a step gains far less than the cost's own noise, or at most_steps.
constexpr double settled_cost = 0.1;
constexpr int most_steps = 16;
// Floors under two variances: the departure, which rounding and the width of an arrival keep above
// zero, and that of the pairs at one distance, which could not grow again from zero.
constexpr double least_departure = 1e-5;
constexpr double least_difference = 1e-5;
// The real and the imaginary part of γ.
constexpr index gamma_freedoms = 2;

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

cdouble amplitude(const VectorXcd& response, const VectorXcd& seen)
{
    return response.dot(seen) / response.squaredNorm();
}

} // namespace

coupling_problem::coupling_problem(std::vector<mean_response> seen,
                                   const cvector& kappa,
                                   coupling_terms terms,
                                   const manifold& array)
    : d_array(array),
      d_seen(std::move(seen)),
      d_terms(std::move(terms)),
      d_values(VectorXcd::Zero(count(d_terms.variances))),
      d_residuals(d_seen.size())
{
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

VectorXcd coupling_problem::couple(const VectorXcd& values) const
{
    VectorXcd result = values;
    for (index n = 0; n < values.size(); ++n) {
        for (const auto& [column, term] : d_terms.rows[n]) {
            result[n] += d_values[term] * values[column];
        }
    }
    return result;
}

// The ways in which the direction \p f is free to move. The first is a radian of azimuth.
std::vector<spatial> coupling_problem::tangents(const spatial& f) const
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

coupling_problem::local coupling_problem::linearised(const spatial& f, bool known) const
{
    constexpr double tiny = 1e-12;
    const index elements = d_array.elements();
    local at;
    at.steering = widened(d_array.steered(cvector(elements, 1), f));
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
            move = i < gamma_freedoms ? move : move - overlap * at.moves[i - gamma_freedoms];
        }
        const double scale = 1 / (change.norm() + tiny);
        at.freedoms.emplace_back(scale * change);
        at.moves.push_back(scale * move);
    }
    return at;
}

void coupling_problem::refit_directions()
{
    // Each direction starts near its optimum, and a step must stay well inside the main lobe.
    constexpr int steps = 2;
    constexpr double longest_step_loss = 0.1;
    const bool on_sphere = d_array.closed() && count(tangents(along(0))) < d_array.dimensions();
    const double radius = d_array.frequency(0).length();
    std::vector<double> excesses;
    std::vector<double> weights;
    for (index i = 0; i < count(d_seen); ++i) {
        mean_response& each = d_seen[i];
        const VectorXcd seen = widened(each.response);
        for (int step = 0; step <= steps; ++step) {
            if (on_sphere) {
                each.frequency = radius / each.frequency.length() * each.frequency;
            }
            const local at = linearised(each.frequency, each.known || step == steps);
            const cdouble gamma = amplitude(at.response, seen);
            const VectorXcd left = seen - gamma * at.response;
            d_residuals[i] = left.squaredNorm() / d_array.dof();
            spatial move;
            for (index k = 0; k < count(at.moves); ++k) {
                move =
                    move + (at.freedoms[k + gamma_freedoms].dot(left) / gamma).real() * at.moves[k];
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

// A response that leaves several times more than the others may be of two scatterers.
double coupling_problem::variance(index i) const
{
    constexpr double outlying = 3;
    const mean_response& each = d_seen[i];
    return each.noise +
           each.cluster_size * std::max(d_departure, d_residuals[i] / outlying - each.noise);
}

//! Jᴴ·values, where J is the derivative of the response by the terms.
VectorXcd coupling_problem::adjoint(const local& at, const VectorXcd& values) const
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

//! Adds weight·JᴴJ to \p sum in real form, less its parts along the first \p freedoms of \p at.
void coupling_problem::add_information(const local& at,
                                       index freedoms,
                                       double weight,
                                       MatrixXd& sum) const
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
double coupling_problem::step()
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

    // MacKay's rule: the pairs' variance is their sum of squares over the terms determined.
    if (const index pairs = size - d_terms.first_pair; pairs > 0) {
        const double before = d_terms.variances.back();
        const double variance =
            (d_values.tail(pairs).squaredNorm() + before) / (terms_set(d_terms.first_pair) / 2 + 1);
        std::fill_n(d_terms.variances.rbegin(), pairs, std::max(variance, least_difference));
    }
    return move.dot(stacked(gradient));
}

double coupling_problem::terms_set(index first) const
{
    const index size = d_values.size();
    double sum = 0;
    for (index p = first; p < size; ++p) {
        sum +=
            2 - 2 * (d_covariance(p, p) + d_covariance(size + p, size + p)) / d_terms.variances[p];
    }
    return sum;
}

coupling_problem::mean_errors coupling_problem::errors(const std::vector<spatial>& directions) const
{
    MatrixXd losses = MatrixXd::Zero(d_covariance.rows(), d_covariance.cols());
    double turned = 0;
    for (const spatial& f : directions) {
        const local at = linearised(f, false);
        add_information(at, gamma_freedoms, 1 / at.response.squaredNorm(), losses);
        const VectorXd turn = stacked(adjoint(at, at.freedoms[gamma_freedoms]));
        const double per_unit = at.moves[0].length() / d_array.scale(0);
        turned += square(per_unit) * turn.dot(d_covariance * turn);
    }
    const double many = real(count(directions));
    return { losses.cwiseProduct(d_covariance).sum() / many, turned / many };
}

cvector coupling_problem::kappa() const
{
    const cvector values(d_values.data(), d_values.data() + d_array.elements());
    return normalised_kappa(values, static_cast<int>(values.size()));
}

cvector coupling_problem::coupling() const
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

} // namespace gr::isac::kernel

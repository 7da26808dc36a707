// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/noise_colour.h"

#include "kernel/dsp/simd.h"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {
namespace {

using Eigen::MatrixXcd;
using Eigen::VectorXd;

// A channel that is quieter than this share of the typical one is more likely dead than good.
constexpr double quietest_channel = 0.1;
// Single precision cannot whiten a wider range of powers than this.
constexpr double least_eigenvalue = 1e-7;
// Sampling spreads equal eigenvalues about their mean. Their median may be off too, so the bulk is
// taken to reach this many times as far.
constexpr double bulk_margin = 2;

std::vector<double> listed(const VectorXd& values) { return { values.begin(), values.end() }; }

//! V·diag(\p values)·Vᴴ
MatrixXcd composed(const MatrixXcd& vectors, const VectorXd& values)
{
    const MatrixXcd scaled = vectors * values.asDiagonal();
    return scaled.lazyProduct(vectors.adjoint());
}

cvector in_rows(const MatrixXcd& values)
{
    cvector rows;
    for (index n = 0; n < values.size(); ++n) {
        rows.emplace_back(values(n / values.cols(), n % values.cols()));
    }
    return rows;
}

} // namespace

double lower_median(std::vector<double> values)
{
    const auto middle = values.begin() + (count(values) - 1) / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

// Σ = D·U·D, where D² is each channel's own noise: what the others cannot predict of it.
// K samples spread equal eigenvalues of U over (1 ± √(N/K))², after Marchenko and Pastur.
// Those are made equal again, so that only what is really there is whitened.
noise_colour::noise_colour(const std::vector<cdouble>& covariance, index size, double samples)
    : elements(size)
{
    const MatrixXcd measured =
        Eigen::Map<const MatrixXcd>(covariance.data(), size, size).transpose();
    Eigen::SelfAdjointEigenSolver<MatrixXcd> solver(measured);
    const double floor = least_eigenvalue * solver.eigenvalues().maxCoeff();
    const VectorXd inverses = solver.eigenvalues().cwiseMax(floor).cwiseInverse();
    VectorXd own = (solver.eigenvectors().cwiseAbs2().lazyProduct(inverses)).cwiseInverse();
    const double typical = lower_median(listed(own));
    const VectorXd added = (quietest_channel * typical - own.array()).cwiseMax(0);
    own += added;

    const VectorXd scales = own.cwiseSqrt().cwiseInverse();
    MatrixXcd levelled = measured;
    levelled.diagonal() += added;
    levelled = scales.asDiagonal() * levelled * scales.asDiagonal();
    solver.compute(levelled);
    VectorXd values = solver.eigenvalues().cwiseMax(least_eigenvalue);
    const double middle = lower_median(listed(values));
    const double spread = square(1 + bulk_margin * std::sqrt(real(size) / samples));
    const auto in_bulk = [&](double value) {
        return value <= middle * spread && value >= middle / spread;
    };
    double total = 0;
    double members = 0;
    for (index n = 0; n < size; ++n) {
        total += in_bulk(values[n]) ? values[n] : 0;
        members += in_bulk(values[n]) ? 1 : 0;
    }
    for (index n = 0; n < size; ++n) {
        values[n] = in_bulk(values[n]) ? 1 : values[n] * members / total;
    }

    const VectorXd gains = scales * std::sqrt(typical);
    const MatrixXcd forward =
        composed(solver.eigenvectors(), values.cwiseSqrt().cwiseInverse()) * gains.asDiagonal();
    const MatrixXcd back =
        gains.cwiseInverse().asDiagonal() * composed(solver.eigenvectors(), values.cwiseSqrt());
    whitener = in_rows(forward);
    colourer = in_rows(back);
    precision = in_rows(forward.adjoint().lazyProduct(forward));
    power = back.squaredNorm() / real(size);
}

void noise_colour::apply(const cvector& factors, const cfloat* in, index length, cfloat* out) const
{
    for (index n = 0; n < elements; ++n, out += length) {
        const cfloat* row = &factors[n * elements];
        if (length == 1) {
            *out = std::inner_product(row, row + elements, in, cfloat{});
            continue;
        }
        simd::scale(in, row[0], length, out);
        for (index m = 1; m < elements; ++m) {
            simd::add_scaled(in + m * length, row[m], length, out);
        }
    }
}

cvector noise_colour::whitened_kappa(const cfloat* kappa) const
{
    cvector result(elements);
    for (index n = 0; n < elements; ++n) {
        result[n] = whitener[n * (elements + 1)] * kappa[n];
    }
    return result;
}

} // namespace gr::isac::kernel

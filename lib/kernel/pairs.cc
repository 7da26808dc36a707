// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/maths.h"
#include "require.h"
#include <gnuradio/isac/kernel/pairs.h>

#include <Eigen/Core>

namespace gr::isac::kernel {
namespace {

// Each round shrinks the error by the power of the second best product over that of the best.
constexpr int rounds = 16;

cvector with_unit_power(const Eigen::VectorXcd& gains)
{
    return normalised_kappa({ gains.begin(), gains.end() }, static_cast<int>(gains.size()));
}

} // namespace

cvector kappa_ends::product() const
{
    cvector kappa;
    for (const cfloat sender : transmitters) {
        for (const cfloat receiver : receivers) {
            kappa.push_back(sender * receiver);
        }
    }
    return kappa;
}

kappa_ends ends_of(const cvector& kappa, int transmitters)
{
    require(transmitters >= 1 && count(kappa) % transmitters == 0,
            "a kappa of {} values is not for {} transmitters",
            kappa.size(),
            transmitters);
    const cvector scaled = normalised_kappa(kappa, static_cast<int>(kappa.size()));
    if (transmitters == 1) {
        return { { 1 }, scaled };
    }
    const Eigen::MatrixXcd pairs = // a column for each transmitter
        Eigen::MatrixXcf::Map(scaled.data(), count(kappa) / transmitters, transmitters)
            .cast<cdouble>();
    index strongest = 0;
    pairs.colwise().squaredNorm().maxCoeff(&strongest);
    Eigen::VectorXcd weights = Eigen::VectorXcd::Unit(transmitters, strongest);
    const Eigen::MatrixXcd gram = pairs.adjoint().lazyProduct(pairs);
    for (int round = 0; round < rounds; ++round) {
        weights = gram.lazyProduct(weights).normalized();
    }
    const cdouble first = *std::find_if(
        weights.begin(), weights.end(), [](cdouble each) { return std::norm(each) > 0; });
    weights *= std::conj(first);
    return { with_unit_power(weights.conjugate()), with_unit_power(pairs.lazyProduct(weights)) };
}

parameters receivers_of(const parameters& params)
{
    parameters alone = params.checked();
    alone.elements = params.receivers();
    alone.transmitters = 1;
    if (!alone.element_positions_m.empty()) {
        alone.element_positions_m.resize(alone.elements);
    }
    return alone;
}

} // namespace gr::isac::kernel

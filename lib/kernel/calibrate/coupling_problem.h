// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/coupling_terms.h"
#include "kernel/calibrate/mean_response.h"

#include <Eigen/Core>

namespace gr::isac::kernel {

//! A smaller departure, which is 0.01 dB, is not worth a coupling.
inline constexpr double worthwhile_departure = 0.002;

/*!
 * The fit of κ and the terms of C to mean responses, which the constructor carries out.
 *
 * It takes Gauss-Newton steps on the terms, with each response's amplitude and direction projected
 * out. Alternating between the two would be slow where a change of the terms looks like one of
 * angle.
 */
class coupling_problem
{
public:
    coupling_problem(std::vector<mean_response> seen,
                     const cvector& kappa,
                     coupling_terms terms,
                     const manifold& array);

    //! The power that each response leaves in each degree of freedom.
    const std::vector<double>& residuals() const { return d_residuals; }

    //! The variance of each element of response \p i, from noise and departure.
    double variance(index i) const;

    //! The typical residual beyond noise.
    double departure() const { return d_departure; }

    //! How many real terms, from \p first on, the responses determine rather than the priors.
    double terms_set(index first) const;

    struct mean_errors {
        double loss;             //!< as a share of the array gain
        double azimuth_variance; //!< in radians squared
    };

    //! What the errors of the terms cause, on average over \p directions.
    mean_errors errors(const std::vector<spatial>& directions) const;

    cvector kappa() const;
    cvector coupling() const;

private:
    //! The response, and what a change of γ and of the direction does to it, made orthonormal.
    struct local {
        Eigen::VectorXcd steering;
        Eigen::VectorXcd coupled; //!< C·a
        Eigen::VectorXcd response;
        std::vector<Eigen::VectorXcd> freedoms; //!< γ's two come first
        std::vector<spatial> moves;             //!< of f, for a unit along each of the others
    };

    Eigen::VectorXcd couple(const Eigen::VectorXcd& values) const;
    std::vector<spatial> tangents(const spatial& f) const;
    local linearised(const spatial& f, bool known) const;
    void refit_directions();
    Eigen::VectorXcd adjoint(const local& at, const Eigen::VectorXcd& values) const;
    void
    add_information(const local& at, index freedoms, double weight, Eigen::MatrixXd& sum) const;
    double step();

    const manifold& d_array;
    std::vector<mean_response> d_seen;
    coupling_terms d_terms;
    Eigen::VectorXcd d_values; //!< κ, then the terms of C
    Eigen::MatrixXd d_covariance;
    std::vector<double> d_residuals;
    double d_departure = 0;
};

} // namespace gr::isac::kernel

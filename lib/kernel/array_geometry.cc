// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/maths.h"
#include "require.h"
#include <gnuradio/isac/kernel/array_geometry.h>

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Positions this close, in wavelengths, are the same. That is 0.36° of phase, and positions are
// seldom typed more exactly.
constexpr double same_place = 1e-3;

// An array is flat along an axis on which its r.m.s. extent is under this, in wavelengths. Echoes
// cannot tell so little from errors in κ's phases.
constexpr double flat = 0.01;

double dot(const vector3& a, const vector3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

std::vector<vector3> centred_positions(const parameters& params)
{
    std::vector<vector3> positions = params.element_positions_m;
    if (positions.empty()) {
        for (index n = 0; n < params.elements; ++n) {
            positions.push_back(
                { 0, -centred(n, params.elements) * params.spacing_in_wavelengths(), 0 });
        }
        return positions;
    }
    const double wavelengths_in_a_metre = params.carrier_hz.value_or(0) / speed_of_light;
    for (int axis = 0; axis < 3; ++axis) {
        double mean = 0;
        for (const vector3& each : positions) {
            mean += each[axis] / real(count(positions));
        }
        for (vector3& each : positions) {
            each[axis] = (each[axis] - mean) * wavelengths_in_a_metre;
        }
    }
    return positions;
}

std::optional<double> spacing_of_line(const std::vector<vector3>& positions)
{
    const index elements = count(positions);
    if (elements == 1) {
        return 0.5; // a line of any spacing
    }
    const double spacing = (positions.front()[1] - positions.back()[1]) / real(elements - 1);
    for (index n = 0; n < elements; ++n) {
        const auto [x, y, z] = positions[n];
        if (std::hypot(x, y + centred(n, elements) * spacing, z) > same_place) {
            return std::nullopt;
        }
    }
    return spacing > 0 ? std::optional(spacing) : std::nullopt;
}

} // namespace

vector3 direction(double azimuth_deg, double elevation_deg)
{
    const double horizontal = std::cos(radians(elevation_deg));
    return { horizontal * std::cos(radians(azimuth_deg)),
             horizontal * std::sin(radians(azimuth_deg)),
             std::sin(radians(elevation_deg)) };
}

array_geometry::array_geometry(const parameters& params)
    : d_positions(centred_positions(params)), d_line_spacing(spacing_of_line(d_positions))
{
    Eigen::Matrix3d spread = Eigen::Matrix3d::Zero();
    for (const vector3& each : d_positions) {
        const Eigen::Vector3d p(each.data());
        spread += p * p.transpose() / elements();
    }
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
    solver.computeDirect(spread);
    for (int i = 0; i < 3; ++i) {
        Eigen::Vector3d::Map(d_axes[i].data()) = solver.eigenvectors().col(2 - i);
        d_dimensions += i == 0 || solver.eigenvalues()[2 - i] > square(flat) ? 1 : 0;
    }
}

bool array_geometry::extends_along(int axis) const
{
    double spread = 0;
    for (const vector3& each : d_positions) {
        spread += square(each[axis]) / elements();
    }
    return spread > square(flat);
}

void array_geometry::steer(const vector3& u, cfloat* a) const
{
    std::transform(d_positions.begin(), d_positions.end(), a, [&](const vector3& p) {
        return cfloat(phasor(dot(p, u)));
    });
}

const cvector& checked_coupling(const cvector& coupling, int elements)
{
    require(coupling.empty() || count(coupling) == index{ elements } * elements,
            "the coupling must be a matrix of {0} by {0}, not of {1} numbers",
            elements,
            coupling.size());
    require(std::isfinite(energy(coupling)), "the coupling holds NaN or Inf");
    require(coupling.empty() || energy(coupling) > 0,
            "the coupling is all zeros: no coupling is the identity");
    return coupling;
}

} // namespace gr::isac::kernel

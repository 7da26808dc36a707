// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/paths.h"

#include "kernel/simulation/plane_wave.h"

#include <Eigen/Core>

namespace gr::isac::kernel::simulation {
namespace {

using point = Eigen::Vector3d;

point transmitter_of(const parameters& params)
{
    return point(params.transmitter_m.value_or(vector3{}).data());
}

//! A wave that leaves the transmitters along \p leaving, and reaches the receivers from \p u.
void wave_between(const parameters& params,
                  const array_geometry& array,
                  const point& leaving,
                  const point& u,
                  cdouble gamma,
                  cvector& out)
{
    plane_wave(array, { u[0], u[1], u[2] }, gamma, out);
    const index receivers = params.receivers();
    for (index m = 1; m < params.transmitters; ++m) {
        const point offset =
            point(array.positions()[m * receivers].data()) - point(array.positions()[0].data());
        cfloat* pairs = &out[m * receivers];
        simd::scale(pairs, cfloat(phasor(offset.dot(leaving - u))), receivers, pairs);
    }
}

} // namespace

double half_path_m(const parameters& params, const vector3& u, double range_m)
{
    if (!params.transmitter_m) {
        return range_m;
    }
    const point source = transmitter_of(params);
    return (range_m + (range_m * point(u.data()) - source).norm() - source.norm()) / 2;
}

double range_of_half_path(const parameters& params, const vector3& u, double half_path)
{
    if (!params.transmitter_m || half_path <= 0) {
        return half_path;
    }
    const point source = transmitter_of(params);
    const double whole = 2 * half_path + source.norm();
    return (square(whole) - source.squaredNorm()) / (2 * (whole - source.dot(point(u.data()))));
}

void echo(const parameters& params,
          const array_geometry& array,
          const vector3& u,
          double range_m,
          cdouble gamma,
          cvector& out)
{
    const point towards(u.data());
    const point leaving = params.transmitter_m
                              ? point((range_m * towards - transmitter_of(params)).normalized())
                              : towards;
    wave_between(params, array, leaving, towards, gamma, out);
}

void direct_path(const parameters& params,
                 const array_geometry& array,
                 const vector3& place,
                 cdouble gamma,
                 cvector& out)
{
    const point towards = point(place.data()).normalized();
    wave_between(params, array, -towards, towards, gamma, out);
}

} // namespace gr::isac::kernel::simulation

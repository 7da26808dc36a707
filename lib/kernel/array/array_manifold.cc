// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/array_manifold.h"

#include "kernel/dsp/simd/beams.h"
#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {
namespace {

// The order of a function's derivatives by azimuth (a) and elevation (e).
enum term : index { itself, by_a, by_aa, by_e, by_ee, by_ae };

// Keeps a direction in which the model has no response at all from dividing by zero.
constexpr double least_energy = 1e-30;

double dot(const vector3& a, const vector3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

//! The unit vector towards \p from and its derivatives, in the order of `term`.
std::array<vector3, 6> direction_terms(const bearing& from)
{
    const cdouble around = std::polar(1.0, from.azimuth);
    const cdouble up = from.elevation == 0 ? 1 : std::polar(1.0, from.elevation);
    const cdouble horizontal = up.real() * around;
    const cdouble lifted = up.imag() * around;
    return { { { horizontal.real(), horizontal.imag(), up.imag() },
               { -horizontal.imag(), horizontal.real(), 0 },
               { -horizontal.real(), -horizontal.imag(), 0 },
               { -lifted.real(), -lifted.imag(), up.real() },
               { -horizontal.real(), -horizontal.imag(), -up.imag() },
               { lifted.imag(), -lifted.real(), 0 } } };
}

} // namespace

vector3 direction_of(const bearing& from) { return direction_terms(from)[itself]; }

aperture::aperture(const std::vector<vector3>& positions, const cfloat* kappa)
{
    vector3 mean{};
    for (index n = 0; n < count(positions); ++n) {
        const double weight = (kappa != nullptr ? std::norm(kappa[n]) : 1) / real(count(positions));
        for (index i = 0; i < 3; ++i) {
            mean[i] += weight * positions[n][i];
            for (index j = 0; j < 3; ++j) {
                d_covariance[i][j] += weight * positions[n][i] * positions[n][j];
            }
        }
    }
    for (index i = 0; i < 3; ++i) {
        for (index j = 0; j < 3; ++j) {
            d_covariance[i][j] = square(2 * pi) * (d_covariance[i][j] - mean[i] * mean[j]);
        }
    }
}

double aperture::between(const vector3& a, const vector3& b) const
{
    return dot(a, { dot(d_covariance[0], b), dot(d_covariance[1], b), dot(d_covariance[2], b) });
}

angle_matrix aperture::metric(const bearing& from) const
{
    const auto u = direction_terms(from);
    return { std::max(0.0, between(u[by_a], u[by_a])),
             std::max(0.0, between(u[by_e], u[by_e])),
             between(u[by_a], u[by_e]) };
}

array_manifold::array_manifold(const array_geometry& array, bool with_elevation)
    : d_positions(array.positions()),
      d_elements(array.elements()),
      d_with_elevation(with_elevation),
      d_cycles(round_up(d_elements, vector_width)),
      d_phasors(d_cycles.size()),
      d_wave(d_elements)
{
    d_terms.fill(cvector(d_elements));
}

bool array_manifold::set_model(const array_model& model)
{
    const cfloat* kappa_end = model.kappa + d_elements;
    const cfloat* mixing_end =
        model.mixing + (model.mixing != nullptr ? d_elements * d_elements : 0);
    if (std::equal(model.kappa, kappa_end, d_kappa.begin(), d_kappa.end()) &&
        std::equal(model.mixing, mixing_end, d_mixing.begin(), d_mixing.end())) {
        return false;
    }
    d_kappa.assign(model.kappa, kappa_end);
    d_mixing.assign(model.mixing, mixing_end);
    conjugate(d_mixing, d_conjugate_mixing);
    d_aperture = aperture(d_positions, model.kappa);
    return true;
}

void array_manifold::plane_wave(const vector3& u, cfloat* out)
{
    for (index n = 0; n < d_elements; ++n) {
        const double cycles = dot(d_positions[n], u);
        d_cycles[n] = static_cast<float>(cycles - real(floor_index(cycles + 0.5)));
    }
    simd::phasors(d_cycles.data(), count(d_cycles), d_phasors.data());
    std::copy_n(d_phasors.begin(), d_elements, out);
}

void array_manifold::apply_model(const cfloat* wave, cfloat* out) const
{
    if (!mixes()) {
        simd::weigh(wave, d_kappa.data(), d_elements, out);
        return;
    }
    for (index n = 0; n < d_elements; ++n) {
        out[n] = simd::inner(&d_conjugate_mixing[n * d_elements], wave, d_elements);
    }
}

double array_manifold::respond(const cfloat* wave, cfloat* out) const
{
    apply_model(wave, out);
    if (!mixes()) {
        return 1;
    }
    const double size =
        std::sqrt((simd::energy(out, d_elements) + least_energy) / real(d_elements));
    simd::scale(out, static_cast<float>(1 / size), d_elements, out);
    return size;
}

// With the phase φ = 2π·p·u, a = exp(j·φ) has the derivatives j·φ′·a and (j·φ″ − φ′·φ′)·a.
void array_manifold::differentiate(const bearing& from, bool twice)
{
    const auto u = direction_terms(from);
    plane_wave(u[itself], d_wave.data());
    apply_model(d_wave.data(), d_terms[itself].data());
    // κ alone commutes with those factors.
    const cvector& base = mixes() ? d_wave : d_terms[itself];
    const auto derive = [&](term which, const vector3& first, const vector3& second) {
        cfloat* out = mixes() ? d_phasors.data() : d_terms[which].data();
        for (index n = 0; n < d_elements; ++n) {
            const vector3& p = d_positions[n];
            const cdouble factor(-square(2 * pi) * dot(p, first) * dot(p, second),
                                 2 * pi * dot(p, u[which]));
            out[n] = cfloat(factor) * base[n];
        }
        if (mixes()) {
            apply_model(out, d_terms[which].data());
        }
    };
    derive(by_a, {}, {});
    if (twice) {
        derive(by_aa, u[by_a], u[by_a]);
    }
    if (d_with_elevation) {
        derive(by_e, {}, {});
    }
    if (d_with_elevation && twice) {
        derive(by_ee, u[by_e], u[by_e]);
        derive(by_ae, u[by_a], u[by_e]);
    }
}

// The power is |v|² / q, with v = rᴴ·z and q = ‖r‖² / N. Only a mixing makes q vary.
array_manifold::surface array_manifold::evaluate(const bearing& from, const cvector& snapshot)
{
    differentiate(from, true);
    const index terms = d_with_elevation ? count(d_terms) : by_e;
    const cdouble value = inner(d_terms[itself], snapshot);
    const double size = mixes() ? quick_energy(d_terms[itself]) + least_energy : real(d_elements);
    surface here{ value * std::sqrt(real(d_elements) / size), 0, 0, {} };
    if (std::norm(value) == 0) {
        return here;
    }
    const cdouble inverse = std::conj(value) / std::norm(value);
    std::array<cdouble, 6> of_value{};
    std::array<double, 6> of_size{};
    for (index i = by_a; i < terms; ++i) {
        of_value[i] = inner(d_terms[i], snapshot) * inverse;
        of_size[i] = mixes() ? inner(d_terms[i], d_terms[itself]).real() / size : 0;
    }
    const auto slope = [&](term which) { return 2 * (of_value[which].real() - of_size[which]); };
    const auto curvature = [&](term which, term first, term second) {
        const double crossed = mixes() ? inner(d_terms[first], d_terms[second]).real() / size : 0;
        return slope(which) - 2 * (of_value[first] * of_value[second]).real() - 2 * crossed +
               4 * of_size[first] * of_size[second];
    };
    here.by_azimuth = slope(by_a);
    here.curvatures.azimuth = curvature(by_aa, by_a, by_a);
    if (d_with_elevation) {
        here.by_elevation = slope(by_e);
        here.curvatures.elevation = curvature(by_ee, by_e, by_e);
        here.curvatures.both = curvature(by_ae, by_a, by_e);
    }
    return here;
}

// What is left of r's derivatives once their part along r is taken out, which γ would absorb.
angle_matrix array_manifold::metric(const bearing& from)
{
    if (!mixes()) {
        return d_aperture.metric(from);
    }
    differentiate(from, false);
    const cvector& r = d_terms[itself];
    const double size = quick_energy(r) + least_energy;
    const auto across = [&](const cvector& a, const cvector& b) {
        return (inner(a, b) - inner(a, r) * inner(r, b) / size).real() / size;
    };
    return { std::max(0.0, across(d_terms[by_a], d_terms[by_a])),
             std::max(0.0, across(d_terms[by_e], d_terms[by_e])),
             across(d_terms[by_a], d_terms[by_e]) };
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/sphere_fit.h"

// In direction cosines, arrival b at u[b] leaves the residual |u[b] − s| − ρ. Its variance is that
// of its noise, and that of its departure times the number of arrivals that share it. The centre s
// and the radius ρ minimise Student's cost of those, from starts all round.

#include "kernel/learning/aliases.h"
#include "kernel/learning/consensus.h"

#include <Eigen/Cholesky>

namespace gr::isac::kernel {
namespace {

using Eigen::Matrix4d;
using Eigen::Vector4d; // s, then ρ

// Echoes that are taken to be level lie some 4° off it, each in its own way and all alike.
constexpr double least_scatter = 0.0025;
constexpr double student_freedom = 4;
constexpr int most_steps = 30;
constexpr double longest_step = 0.3;
// Another centre is ruled out if its cost is higher by this, which is odds of 400 to 1.
constexpr double decisive_cost = 12;
// Sectors say where to search, and echoes do come from elsewhere. So they only settle a draw.
constexpr double cost_outside_sector = 1.5 * decisive_cost;
constexpr double sector_margin_deg = 10;
// Beyond this deviation of a cosine the cost is no parabola, and says too little.
constexpr double vaguest = 0.1;
// A false alarm has less energy than this, over the noise, and is no direction.
constexpr double least_energy = 25;
// Noise throws up to this share of the weak echoes far from their direction, but no clear one.
constexpr double stray_echoes = 0.05;
constexpr double clear_energy = 100;
constexpr double median_of_square = 0.455; // of a standard normal variable

struct point {
    spatial u;
    double inset;     //!< by which the mean of spread directions lies inside the sphere
    double noise;     //!< of an element
    double departure; //!< of an element
    double crowd;
    int kind;
    interval sector_deg;
};

struct solution {
    Vector4d x;
    Matrix4d information = Matrix4d::Identity();
    double cost = 0;

    spatial centre() const { return { { x[0], x[1], x[2] } }; }
};

double median(std::vector<double> values)
{
    if (values.empty()) {
        return 0;
    }
    const auto middle = values.begin() + count(values) / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

//! The numbers of the arrivals that noise cannot have made.
std::vector<index> sure_arrivals(const direction_map& seen)
{
    const auto echoes_in = [](const arrival& each) {
        return each.variance_sum / (each.echoes.weight * each.echoes.noise());
    };
    std::array<double, 2> most{};
    for (const arrival& each : seen.arrivals()) {
        double& of_kind = most[each.kind == echo_kind::mover ? 1 : 0];
        of_kind = std::max(of_kind, echoes_in(each));
    }
    std::vector<index> sure;
    for (index i = 0; i < count(seen.arrivals()); ++i) {
        const arrival& each = seen.arrivals()[i];
        const double energy = real(count(each.echoes.sums)) / each.echoes.noise();
        const bool strays =
            energy < clear_energy * echoes_in(each) &&
            echoes_in(each) < stray_echoes * most[each.kind == echo_kind::mover ? 1 : 0];
        if (energy > least_energy && !strays) {
            sure.push_back(i);
        }
    }
    return sure;
}

spatial unit(const spatial& v) { return v.length() > 0 ? 1 / v.length() * v : along(1); }

// The E-step weighs elements by their gains, which suits noise. Coupling is as strong on each, and
// its errors cancel round a regular array only if all count alike. This is what that adds to f.
spatial evened(const arrival& each, const cvector& kappa, const manifold& array)
{
    constexpr float weak_gain = 0.5; // a power below which an element counts less
    const cvector mean = each.echoes.mean();
    std::vector<double> weights;
    weights.reserve(kappa.size());
    spatial middle;
    double total = 0;
    for (index n = 0; n < count(kappa); ++n) {
        total += weights.emplace_back(std::min(1.0F, std::norm(kappa[n]) / weak_gain));
        middle = middle + weights[n] * array.offsets()[n];
    }
    constexpr double tiny = 1e-6;
    std::array<spatial, 3> moments{ tiny * along(0), tiny * along(1), tiny * along(2) };
    spatial products;
    for (index n = 0; n < count(kappa); ++n) {
        const spatial q = array.offsets()[n] - 1 / total * middle;
        const double phase = (mean[n] * std::conj(kappa[n])).imag() / (std::norm(kappa[n]) + tiny);
        products = products + weights[n] * phase * q;
        for (int i = 0; i < array.dimensions(); ++i) {
            moments[i] = moments[i] + weights[n] * q[i] * q;
        }
    }
    return -1 / (2 * pi) * solved(moments, products, array.dimensions());
}

//! The radii of the directions searched, in cosines.
interval radii(const manifold& array)
{
    if (array.dimensions() == 3) {
        return { 1, 1 };
    }
    const auto [low, high] = array.elevation_deg();
    return { std::cos(radians(std::max(-low, high))),
             std::cos(radians(std::clamp(0.0, low, high))) };
}

class sphere
{
public:
    sphere(const direction_map& seen,
           const shape& estimate,
           const slope_fix& outside,
           const manifold& array);

    //! From \p start and from all round, with the best first.
    std::vector<solution> solve(const spatial& start) const;

    //! Takes the scatter about \p found as a departure, where it is more than expected.
    void learn_scatter(const solution& found);

    double azimuth_variance(const solution& found, const Matrix4d& covariance) const;
    double stray(const solution& found) const;
    spatial apart(const solution& a, const solution& b) const
    {
        return d_aliases.nearest(a.centre() - b.centre(), 0);
    }

private:
    double in_cosines(double variance, const spatial& normal) const
    {
        return d_array.slope_variance(variance, normal) / square(d_array.scale(0));
    }
    spatial from_centre(const point& each, const solution& at) const
    {
        return d_aliases.nearest(each.u - at.centre(), at.x[3]);
    }
    void measure(solution& at, Vector4d& gradient) const;
    solution descend(const spatial& start) const;
    double share_outside_sectors(const solution& found) const;

    const manifold& d_array;
    aliases d_aliases;
    const slope_fix& d_outside;
    std::vector<point> d_points;
    spatial d_mean;
    interval d_radii;
    double d_radius_variance;
    std::array<double, 2> d_scatter{}; //!< of each kind, beyond noise
    int d_leading;
};

sphere::sphere(const direction_map& seen,
               const shape& estimate,
               const slope_fix& outside,
               const manifold& array)
    : d_array(array),
      d_aliases(array),
      d_outside(outside),
      d_radii(radii(array)),
      d_leading(estimate.kind == echo_kind::mover ? 1 : 0)
{
    const std::vector<double> crowds = seen.crowding(array);
    const double least = departure_for(estimate.misfit, array.elements(), array.spare());
    std::array<std::vector<double>, 2> departures;
    for (const index i : sure_arrivals(seen)) {
        const arrival& each = seen.arrivals()[i];
        const double share = std::clamp(each.echoes.misfit.mean(), 0.0, 0.9);
        const spatial f = each.frequency() + least / (least + each.echoes.noise()) *
                                                 evened(each, estimate.kappa, array);
        const point& added =
            d_points.emplace_back(point{ 1 / array.scale(0) * f,
                                         each.spread(array) / (2 * square(array.scale(0))),
                                         each.echoes.noise(),
                                         departure_for(share, array.elements(), array.spare()),
                                         crowds[i],
                                         each.kind == echo_kind::mover ? 1 : 0,
                                         each.sector_deg });
        departures[added.kind].push_back(added.departure);
    }
    const std::array typical{ median(departures[0]), median(departures[1]) };
    for (point& each : d_points) {
        each.departure = std::max({ each.departure, typical[each.kind], least });
        // Scatterers that share a range bend its direction more than their misfit shows.
        each.departure *= each.kind == d_leading ? 1 : 1 + each.departure / rival_departure;
        d_mean = d_mean + 1 / real(count(d_points)) * each.u;
    }
    // Coupling makes an array seem larger or smaller from all directions alike.
    d_radius_variance = square(d_radii[1] - d_radii[0]) / 12 + square(2 * least_scatter) +
                        in_cosines(least, along(0));
}

void sphere::measure(solution& at, Vector4d& gradient) const
{
    // No slope is ruled out, but it must not run away where nothing holds it.
    at.information.setIdentity();
    at.cost = 0;
    gradient.setZero();
    const auto add_prior = [&](int i, double mean, double variance) {
        at.information(i, i) += 1 / variance;
        gradient[i] += (mean - at.x[i]) / variance;
        at.cost += square(mean - at.x[i]) / variance;
    };
    add_prior(3, (d_radii[0] + d_radii[1]) / 2, d_radius_variance + d_scatter[d_leading]);
    const double scale = d_array.scale(0);
    const spatial to_given = d_aliases.nearest(1 / scale * d_outside.shift() - at.centre(), 0);
    for (int i = 0; i < d_array.dimensions(); ++i) {
        if (const axis_fix& given = d_outside.axes[i]; given.deviation) {
            // An anchor's elevation is only assumed, so the echoes may overrule it.
            const double assumed = d_array.is_vertical(i) ? square(vaguest / 2) : 0;
            add_prior(i, at.x[i] + to_given[i], square(*given.deviation / scale) + assumed);
        } else if (d_array.is_vertical(i)) {
            const auto [low, high] = d_array.span(i, d_array.field_of_view_deg());
            add_prior(i,
                      d_mean[i] - (low + high) / (2 * scale),
                      square((high - low) / scale) / 12 + square(least_scatter));
        }
    }
    const double least = square(least_scatter) + square(d_radii[1] - d_radii[0]) / 12;
    for (const point& each : d_points) {
        const spatial offset = from_centre(each, at);
        const spatial normal = unit(offset);
        const double residual = offset.length() + each.inset - at.x[3];
        const double per_element = in_cosines(1, normal);
        const double shared =
            std::max({ each.departure * per_element, d_scatter[each.kind], least });
        const double own = each.noise * per_element + shared;
        const double variance = own + (each.crowd - 1) * shared;
        const double outlying = square(residual) / (student_freedom * own);
        const double weight = 1 / ((1 + outlying) * variance);
        const Vector4d row(normal[0], normal[1], normal[2], 1);
        at.information += weight * row * row.transpose();
        gradient += weight * residual * row;
        at.cost += student_freedom * own / variance * std::log1p(outlying);
    }
}

solution sphere::descend(const spatial& start) const
{
    constexpr double settled_cost = 1e-3;
    solution at{ { start[0], start[1], start[2], (d_radii[0] + d_radii[1]) / 2 } };
    Vector4d gradient;
    for (int step = 0; step < most_steps; ++step) {
        measure(at, gradient);
        const Vector4d move = at.information.llt().solve(gradient);
        if (!(move.dot(gradient) > settled_cost)) {
            break;
        }
        at.x += move * std::min(1.0, longest_step / move.norm());
    }
    measure(at, gradient);
    at.cost += cost_outside_sector * share_outside_sectors(at);
    return at;
}

double sphere::share_outside_sectors(const solution& found) const
{
    double outside = 0;
    for (const point& each : d_points) {
        const spatial u = from_centre(each, found);
        const auto [low, high] = each.sector_deg;
        const double off_middle = degrees(std::atan2(u[0], u[1])) - (low + high) / 2;
        outside += 360 * std::abs(wrapped(off_middle / 360)) > (high - low) / 2 + sector_margin_deg
                       ? 1
                       : 0;
    }
    return outside / real(count(d_points));
}

std::vector<solution> sphere::solve(const spatial& start) const
{
    const int azimuths = d_aliases.any() ? 36 : 8;
    std::vector<solution> found{ descend(start) };
    const spatial& clearest =
        std::min_element(d_points.begin(), d_points.end(), [](const point& a, const point& b) {
            return a.noise + a.departure < b.noise + b.departure;
        })->u;
    for (int i = 0; i < azimuths; ++i) {
        const spatial u = d_array.frequency(360.0 * i / azimuths);
        found.push_back(descend(clearest - 1 / d_array.scale(0) * u));
    }
    for (const double side : { -1, 1 }) {
        if (d_array.dimensions() == 3) {
            found.push_back(descend(clearest + side * along(2)));
        }
    }
    // Of centres that fit alike, the present one stays.
    const auto best = std::min_element(
        found.begin(), found.end(), [](const auto& a, const auto& b) { return a.cost < b.cost; });
    if (best->cost + 1 < found.front().cost) {
        std::iter_swap(found.begin(), best);
    }
    return found;
}

void sphere::learn_scatter(const solution& found)
{
    for (const int kind : { 0, 1 }) {
        std::vector<double> excesses;
        std::vector<double> weights;
        for (const point& each : d_points) {
            const spatial offset = from_centre(each, found);
            if (each.kind == kind) {
                excesses.push_back(square(offset.length() + each.inset - found.x[3]) /
                                       median_of_square -
                                   2 * in_cosines(each.noise, unit(offset)));
                weights.push_back(1 / (each.noise + each.departure + least_echo_misfit));
            }
        }
        d_scatter[kind] = excesses.empty() ? 0 : std::max(0.0, weighted_median(excesses, weights));
    }
}

double sphere::azimuth_variance(const solution& found, const Matrix4d& covariance) const
{
    double sum = 0;
    double weights = 0;
    for (const point& each : d_points) {
        const spatial u = from_centre(each, found);
        const Vector4d across(u[1], -u[0], 0, 0);
        sum += across.dot(covariance * across);
        weights += square(across.squaredNorm());
    }
    return sum / weights;
}

double sphere::stray(const solution& found) const
{
    const double off = found.x[3] - std::clamp(found.x[3], d_radii[0], d_radii[1]);
    const double scatter = std::max(0.0, d_scatter[d_leading] - square(d_radii[1] - d_radii[0]));
    const double level = (d_array.loss(along(0)) + d_array.loss(along(1))) / 2;
    return -std::expm1(-level * square(d_array.scale(0)) * (square(off) + scatter));
}

} // namespace

slope_fix fit_sphere(const direction_map& seen,
                     const shape& estimate,
                     const slope_fix& outside,
                     const spatial& start,
                     const manifold& array)
{
    slope_fix fix;
    for (int i = 0; i < array.dimensions(); ++i) {
        fix.axes[i] = { start[i], std::nullopt, "none", !array.is_vertical(i) };
    }
    if (sure_arrivals(seen).empty()) {
        return outside.source() == "none" ? fix : outside;
    }
    const double scale = array.scale(0);
    sphere problem(seen, estimate, outside, array);
    const solution rough = problem.solve(1 / scale * start).front();
    problem.learn_scatter(rough);
    const std::vector<solution> found = problem.solve(rough.centre());
    const solution& best = found.front();
    const Matrix4d covariance = best.information.llt().solve(Matrix4d::Identity());

    // Axes 0 and 1 fix the azimuths, and only do so together.
    std::array<bool, 3> fixed{};
    for (int i = 0; i < array.dimensions(); ++i) {
        const double deviation = std::sqrt(covariance(i, i));
        const auto rivals = [&](const solution& other) {
            const spatial apart = problem.apart(other, best);
            return other.cost < best.cost + decisive_cost &&
                   std::abs(apart[i]) > std::sqrt(2 * decisive_cost) * deviation;
        };
        fixed[i] = deviation < vaguest && std::none_of(found.begin(), found.end(), rivals);
        fix.axes[i].shift = scale * best.x[i];
    }
    if (!fixed[0] || !fixed[1]) {
        return fix;
    }
    for (int i = 0; i < array.dimensions(); ++i) {
        // Level directions show a vertical slope by its square alone, which is no fix.
        if (fixed[i] &&
            (!array.is_vertical(i) || outside.axes[i].deviation ||
             array.loss(scale * std::sqrt(covariance(i, i)) * along(i)) < least_jump / 2)) {
            fix.axes[i] = { scale * best.x[i],
                            scale * std::sqrt(covariance(i, i)),
                            outside.axes[0].deviation ? outside.source() : "directions" };
        }
    }
    fix.azimuth_deviation = std::sqrt(problem.azimuth_variance(best, covariance));
    fix.stray = problem.stray(best);
    return fix;
}

double stray_share(const direction_map& seen, const spatial& shift, const manifold& array)
{
    const auto [inner, outer] = radii(array);
    const aliases steps(array);
    std::vector<double> shares;
    for (const arrival& each : seen.arrivals()) {
        const spatial u = steps.nearest(1 / array.scale(0) * (each.frequency() - shift), outer);
        const double radius = u.length();
        const double off = radius - std::clamp(radius, inner, outer);
        shares.push_back(array.loss(off * array.scale(0) * unit(u)));
    }
    return median(shares);
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The vector loops of simd.h on whole vectors of one length, and a few plain statistics.

#include "kernel/dsp/simd.h"
#include "kernel/dsp/simd/symbols.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {

//! A vector for each channel.
using rows = std::vector<cvector>;
using reals = std::vector<double>;

//! out = a ⊙ b
inline void weigh(const cvector& a, const cvector& b, cvector& out)
{
    out.resize(a.size());
    simd::weigh(a.data(), b.data(), count(a), out.data());
}

//! out = factor·in
inline void scale(const cvector& in, cdouble factor, cvector& out)
{
    out.resize(in.size());
    simd::scale(in.data(), cfloat(factor), count(in), out.data());
}

//! out += factor·in
inline void add_scaled(const cvector& in, cdouble factor, cvector& out)
{
    simd::add_scaled(in.data(), cfloat(factor), count(in), out.data());
}

//! out += a ⊙ b
inline void add_product(const cvector& a, const cvector& b, cvector& out)
{
    simd::weigh_onto(a.data(), b.data(), out.data(), count(a), out.data());
}

//! out += |values|²
inline void add_powers(const cvector& values, std::vector<float>& out)
{
    simd::add_powers(values.data(), 1, count(values), out.data());
}

inline void conjugate(const cvector& in, cvector& out)
{
    out.resize(in.size());
    simd::conjugate(in.data(), count(in), out.data());
}

//! Σ conj(a) ⊙ b
inline cdouble inner(const cvector& a, const cvector& b)
{
    return { simd::inner(a.data(), b.data(), count(a)) };
}

//! Real weights as weighted_inner() takes them: each as both parts of a complex number.
inline cvector doubled(const reals& weights)
{
    cvector both;
    for (const double weight : weights) {
        both.emplace_back(weight, weight);
    }
    return both;
}

//! Σ weights ⊙ conj(a) ⊙ b, with doubled() weights.
inline cdouble weighted_inner(const cvector& a, const cvector& weights, const cvector& b)
{
    return { simd::weighted_inner(a.data(), weights.data(), b.data(), count(a)) };
}

//! Σ weights ⊙ |values|², with doubled() weights.
inline double weighted_energy(const cvector& values, const cvector& weights)
{
    return simd::weighted_energy(values.data(), weights.data(), count(values));
}

//! Σ |values|², in single precision.
inline double quick_energy(const cvector& values)
{
    return simd::energy(values.data(), count(values));
}

inline double quick_energy(const rows& values)
{
    double total = 0;
    for (const cvector& row : values) {
        total += quick_energy(row);
    }
    return total;
}

//! out[i] = first·exp(j·2π·frequency·i)
inline void oscillate(cdouble first, double frequency, index length, cfloat* out)
{
    cdouble step = phasor(frequency);
    index done = std::min(length, vector_width);
    for (index i = 0; i < done; ++i, first *= step) {
        out[i] = cfloat(first);
    }
    for (step = phasor(frequency * real(done)); done < length; done *= 2, step *= step) {
        simd::scale(out, cfloat(step), std::min(done, length - done), out + done);
    }
}

//! Where subcarrier \p s of \p size lies, in cycles a sample.
constexpr double frequency_of(index s, index size)
{
    const index from_dc = s - size / 2;
    return real(from_dc) / real(size);
}

//! What a delay of so many \p samples does to each subcarrier.
inline void delay_ramp(double samples, index size, cvector& out)
{
    out.resize(size);
    oscillate(phasor(-samples * frequency_of(0, size)), -samples / real(size), size, out.data());
}

//! The value that this \p share of \p values lie below; 0 if there are none.
template <typename Value>
double quantile(std::vector<Value> values, double share)
{
    if (values.empty()) {
        return 0;
    }
    const auto at = values.begin() + floor_index(share * real(count(values) - 1) + 0.5);
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

template <typename Value>
double median(std::vector<Value> values)
{
    return quantile(std::move(values), 0.5);
}

inline double sum(const reals& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0);
}

//! The first and the last of \p values that are above zero; the first is the greater if none is.
inline std::array<index, 2> band_of(const reals& values)
{
    const auto in_use = [](double each) { return each > 0; };
    return { std::find_if(values.begin(), values.end(), in_use) - values.begin(),
             values.rend() - std::find_if(values.rbegin(), values.rend(), in_use) - 1 };
}

//! The mean of each value with its neighbours within \p reach.
inline reals smoothed(const reals& values, index reach)
{
    reals means(values.size());
    for (index i = 0; i < count(values); ++i) {
        const index first = std::max<index>(0, i - reach);
        const index end = std::min(count(values), i + reach + 1);
        means[i] =
            std::accumulate(values.begin() + first, values.begin() + end, 0.0) / real(end - first);
    }
    return means;
}

//! Vectors that are orthonormal under some weights, with those weights applied in the duals.
struct basis {
    rows vectors;
    rows duals;

    //! Adds what is new in \p candidate, by Gram-Schmidt. False if next to nothing is.
    bool extend(cvector candidate, const cvector& weights)
    {
        constexpr double rounding = 1e-8; // of the energy: less is lost in single precision
        cvector dual;
        weigh(candidate, weights, dual);
        const double whole = inner(dual, candidate).real();
        remove_from(candidate);
        remove_from(candidate); // a second round takes out the first one's rounding
        weigh(candidate, weights, dual);
        const double left = inner(dual, candidate).real();
        if (!(left > rounding * whole)) {
            return false;
        }
        scale(candidate, 1 / std::sqrt(left), vectors.emplace_back());
        scale(dual, 1 / std::sqrt(left), duals.emplace_back());
        return true;
    }

    //! The share of each of \p length values that remove_from() takes, if they are unrelated.
    cvector shares(index length) const
    {
        cvector total(length);
        for (std::size_t i = 0; i < vectors.size(); ++i) {
            for (index k = 0; k < length; ++k) {
                total[k] += (std::conj(duals[i][k]) * vectors[i][k]).real();
            }
        }
        return total;
    }

    //! Subtracts the weighted least-squares fit of the vectors to \p values.
    void remove_from(cvector& values) const
    {
        remove_from({ values.data(), 0, 1, count(values) }, values.data());
    }

    void remove_from(rows& values) const
    {
        for (cvector& row : values) {
            remove_from(row);
        }
    }

    //! The same for rows that begin at \p first.
    void remove_from(const simd::row_set& values, cfloat* first) const
    {
        for (index j = 0; j < count(vectors); j += 2) {
            const index last = std::min(j + 1, count(vectors) - 1);
            const std::array<simd::term, 2> two{ { { vectors[j].data(), duals[j].data() },
                                                   { vectors[last].data(), duals[last].data() } } };
            simd::remove_terms(two.data(), last - j + 1, values, first);
        }
    }
};

//! P₀(u) to P_degree(u), the Legendre polynomials.
inline reals legendre(double u, index degree)
{
    reals values{ 1, u };
    for (index d = 2; d <= degree; ++d) {
        values.push_back((real(2 * d - 1) * u * values[d - 1] - real(d - 1) * values[d - 2]) /
                         real(d));
    }
    values.resize(degree + 1);
    return values;
}

} // namespace gr::isac::kernel

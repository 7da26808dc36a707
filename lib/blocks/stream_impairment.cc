// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include "kernel/dsp/maths.h"
#include "kernel/dsp/simd.h"
#include "require.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/pairs.h>
#include <gnuradio/isac/messages.h>
#include <gnuradio/isac/stream_impairment.h>

#include <Eigen/LU>

namespace gr::isac {
namespace {

using by_rows = Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Undoing a coupling that is nearer to singular than this would only amplify rounding and noise.
constexpr float least_condition = 1e-4F;

//! A dead channel tells nothing of what it passed to the others, so that stays in them.
by_rows decoupling(by_rows coupling, const kernel::cvector& kappa)
{
    for (Eigen::Index n = 0; n < coupling.rows(); ++n) {
        if (std::norm(kappa[n]) == 0) {
            coupling.row(n).setZero();
            coupling.col(n).setZero();
            coupling(n, n) = 1;
        }
    }
    const Eigen::FullPivLU<by_rows> factors(coupling);
    require(factors.isInvertible() && factors.rcond() > least_condition,
            "the coupling is all but singular, and cannot be undone");
    return factors.inverse();
}

class stream_impairment_impl : public stream_impairment
{
public:
    stream_impairment_impl(const parameters& params, bool correct)
        : sync_block("stream_impairment",
                     streams(params.checked().receivers()),
                     streams(params.receivers())),
          d_elements(params.receivers()),
          d_transmitters(params.transmitters),
          d_correct(correct)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { receive(message); });
    }

    void set_kappa(const kernel::cvector& kappa) override
    {
        const std::lock_guard lock(d_mutex);
        set_model(kappa, d_coupling);
    }

    void set_coupling(const kernel::cvector& coupling) override
    {
        const std::lock_guard lock(d_mutex);
        set_model(d_kappa, coupling);
    }

    int work(int samples, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            for (int n = 0; n < d_elements; ++n) {
                kernel::simd::scale(input(in, n), d_factors[n], samples, output(out, n));
                for (int m = 0; m < d_mixing.cols(); ++m) {
                    if (m != n) {
                        kernel::simd::add_scaled(
                            input(in, m), d_mixing(n, m), samples, output(out, n));
                    }
                }
            }
            return samples;
        });
    }

private:
    //! It changes nothing if it throws.
    void set_model(kernel::cvector kappa, kernel::cvector coupling)
    {
        const int pairs = d_transmitters * d_elements;
        if (d_transmitters > 1 && kernel::count(kappa) == pairs) {
            kappa = kernel::ends_of(kappa, d_transmitters).receivers;
        }
        if (d_transmitters > 1 && kernel::count(coupling) == Eigen::Index{ pairs } * pairs) {
            const by_rows first =
                by_rows::Map(coupling.data(), pairs, pairs).topLeftCorner(d_elements, d_elements);
            coupling.assign(first.data(), first.data() + first.size());
        }
        kernel::cvector factors = kernel::normalised_kappa(kappa, d_elements);
        for (auto& factor : factors) {
            factor = d_correct && std::norm(factor) > 0 ? 1.0F / factor : factor;
        }
        by_rows mixing;
        if (!kernel::checked_coupling(coupling, d_elements).empty()) {
            const by_rows given = by_rows::Map(coupling.data(), d_elements, d_elements);
            auto diagonal = Eigen::VectorXcf::Map(factors.data(), d_elements);
            mixing = d_correct ? by_rows(decoupling(given, kappa) * diagonal.asDiagonal())
                               : by_rows(diagonal.asDiagonal() * given);
            diagonal = mixing.diagonal();
        }
        d_kappa = std::move(kappa);
        d_coupling = std::move(coupling);
        d_factors = std::move(factors);
        d_mixing = std::move(mixing);
    }

    void receive(const pmt::pmt_t& message)
    {
        try {
            const auto kappa =
                pmt::is_dict(message) ? pmt::dict_ref(message, d_port, message) : message;
            require(pmt::is_c32vector(kappa), "it holds no c32vector");
            const std::lock_guard lock(d_mutex);
            kernel::cvector coupling = d_coupling;
            if (pmt::is_dict(message)) {
                const auto stated = pmt::dict_ref(message, coupling_key(), pmt::PMT_NIL);
                const bool coupled = pmt::is_c32vector(stated) && pmt::length(stated) > 0;
                coupling = coupled ? pmt::c32vector_elements(stated) : kernel::cvector();
            }
            set_model(pmt::c32vector_elements(kappa), coupling);
        } catch (const std::exception& error) {
            d_logger->error("a kappa message is ignored: {}", error.what());
        }
    }

    const pmt::pmt_t d_port = pmt::mp("kappa");
    int d_elements;
    int d_transmitters;
    bool d_correct;
    std::mutex d_mutex;
    kernel::cvector d_kappa;
    kernel::cvector d_coupling;
    kernel::cvector d_factors; //!< from each input to its own output
    by_rows d_mixing;          //!< to all outputs; empty without coupling
};

} // namespace

stream_impairment::sptr
stream_impairment::make(const parameters& params, const kernel::cvector& kappa, bool correct)
{
    auto made = gnuradio::make_block_sptr<stream_impairment_impl>(params, correct);
    made->set_kappa(kappa);
    return made;
}

} // namespace gr::isac

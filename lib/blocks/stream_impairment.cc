// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/shell.h"
#include "kernel/dsp/simd.h"
#include "require.h"
#include <gnuradio/isac/stream_impairment.h>

namespace gr::isac {
namespace {

class stream_impairment_impl : public stream_impairment
{
public:
    stream_impairment_impl(const parameters& params, bool correct)
        : sync_block(
              "stream_impairment", streams(params.checked().elements), streams(params.elements)),
          d_elements(params.elements),
          d_correct(correct)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { receive(message); });
    }

    void set_kappa(const kernel::cvector& kappa) override
    {
        kernel::cvector factors = kernel::normalised_kappa(kappa, d_elements);
        for (auto& factor : factors) {
            factor = d_correct && std::norm(factor) > 0 ? 1.0F / factor : factor;
        }
        const std::lock_guard lock(d_mutex);
        d_factors = std::move(factors);
    }

    int work(int samples, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            for (std::size_t n = 0; n < out.size(); ++n) {
                kernel::simd::scale(input(in, n), d_factors[n], samples, output(out, n));
            }
            return samples;
        });
    }

private:
    void receive(const pmt::pmt_t& message)
    {
        try {
            const auto kappa =
                pmt::is_dict(message) ? pmt::dict_ref(message, d_port, message) : message;
            require(pmt::is_c32vector(kappa), "it holds no c32vector");
            set_kappa(pmt::c32vector_elements(kappa));
        } catch (const std::exception& error) {
            d_logger->error("a kappa message is ignored: {}", error.what());
        }
    }

    const pmt::pmt_t d_port = pmt::mp("kappa");
    int d_elements;
    bool d_correct;
    std::mutex d_mutex;
    kernel::cvector d_factors;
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

// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include <gnuradio/isac/impairment.h>
#include <gnuradio/isac/kernel/impairment.h>

namespace gr::isac {
namespace {

class impairment_impl : public impairment
{
public:
    impairment_impl(const parameters& params, kernel::impairment errors)
        : sync_block("impairment",
                     ports(1, { params.frame_length() }),
                     ports(1, { params.frame_length(), channels(params) })),
          d_subcarriers(params.subcarriers),
          d_length(params.frame_length()),
          d_errors(std::move(errors))
    {
        size_buffers(*this, params);
        message_port_register_in(pmt::mp("jump"));
        set_msg_handler(pmt::mp("jump"), [this](const pmt::pmt_t&) { jump(); });
    }

    void set_kappa(const kernel::cvector& kappa) override
    {
        const std::lock_guard lock(d_mutex);
        d_errors.set_kappa(kappa);
    }

    void set_coupling(const kernel::cvector& coupling) override
    {
        const std::lock_guard lock(d_mutex);
        d_errors.set_coupling(coupling);
    }

    void set_drift(double drift_deg) override
    {
        const std::lock_guard lock(d_mutex);
        d_errors.set_drift(drift_deg);
    }

    void jump() override
    {
        const std::lock_guard lock(d_mutex);
        d_errors.jump();
    }

    kernel::cvector kappa() override
    {
        const std::lock_guard lock(d_mutex);
        return d_errors.kappa();
    }

    int work(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            cfloat* truth = output(out, 1);
            for (int i = 0; i < frames; ++i) {
                d_errors.apply(
                    input(in, 0) + i * d_length, d_subcarriers, output(out, 0) + i * d_length);
                if (truth != nullptr) {
                    truth = std::copy(d_errors.kappa().begin(), d_errors.kappa().end(), truth);
                }
            }
            return frames;
        });
    }

private:
    int d_subcarriers;
    std::size_t d_length;
    std::mutex d_mutex;
    kernel::impairment d_errors;
};

} // namespace

impairment::sptr impairment::make(const parameters& params,
                                  const kernel::cvector& kappa,
                                  double drift_deg,
                                  std::uint64_t seed)
{
    return gnuradio::make_block_sptr<impairment_impl>(
        params, kernel::impairment(params, kappa, drift_deg, seed));
}

} // namespace gr::isac

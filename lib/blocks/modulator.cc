// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_support.h"
#include <gnuradio/isac/kernel/modulator.h>
#include <gnuradio/isac/modulator.h>

namespace gr::isac {
namespace {

class modulator_impl : public modulator
{
public:
    explicit modulator_impl(const parameters& params)
        : sync_interpolator(
              "modulator", ports(1, { subcarriers(params) }), streams(1), params.symbol_length()),
          d_subcarriers(subcarriers(params)),
          d_modulator(params)
    {
    }

    bool check_topology(int /*inputs*/, int outputs) override
    {
        fit_output_multiple(*this, outputs);
        return true;
    }

    int work(int samples, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        for (std::size_t i = 0; i < samples / interpolation(); ++i) {
            d_modulator.modulate(input(in, 0) + i * d_subcarriers,
                                 output(out, 0) + i * interpolation());
        }
        return samples;
    }

private:
    std::size_t d_subcarriers;
    kernel::modulator d_modulator;
};

} // namespace

modulator::sptr modulator::make(const parameters& params)
{
    return gnuradio::make_block_sptr<modulator_impl>(params.checked());
}

} // namespace gr::isac

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd.h"
#include "kernel/simulation/interferers.h"
#include "kernel/simulation/oscillators.h"
#include "kernel/simulation/passband.h"
#include "kernel/simulation/random.h"
#include "kernel/simulation/sinc_interpolator.h"
#include "require.h"
#include <gnuradio/isac/kernel/noise.h>
#include <gnuradio/isac/kernel/pairs.h>
#include <gnuradio/isac/kernel/radio.h>

namespace gr::isac::kernel {
namespace {

using simulation::sinc_interpolator;

//! A value of this power and a random phase for each channel, or none.
cvector
random_phasors(index channels, std::optional<double> db, double reference, random_numbers random)
{
    cvector values;
    for (index n = 0; db && n < channels; ++n) {
        values.emplace_back(std::sqrt(reference * from_decibels(*db)) * phasor(random.uniform()));
    }
    return values;
}

} // namespace

//! It works a symbol's length at a time, counted from sample 0, so batching cannot change a result.
class radio::impl
{
public:
    impl(const parameters& params, const radio_settings& settings)
        : d_channels(params.elements),
          d_length(params.symbol_length()),
          d_add_noise(settings.add_noise),
          d_noise(params, settings.snr_db, settings.seed),
          d_oscillators(params, settings.faults, settings.seed),
          d_interferers(params, settings.faults, d_noise.power(), settings.seed),
          d_passband(d_channels, settings.faults, settings.seed),
          d_images(random_phasors(d_channels,
                                  settings.faults.image_dbc,
                                  1,
                                  { settings.seed, random_stream::images, 0 })),
          d_offsets(random_phasors(d_channels,
                                   settings.faults.dc_over_noise_db,
                                   d_noise.power(),
                                   { settings.seed, random_stream::dc, 0 })),
          d_input(d_channels, sinc_interpolator::reach),
          d_mixed(d_channels, d_passband.reach()),
          d_scratch(d_length),
          d_output(d_channels * d_length)
    {
    }

    void push(const cfloat* const* channels, index samples)
    {
        require(!d_received_length, "the radio's input has already ended");
        const index first = d_input.end();
        d_input.extend_to(first + samples);
        for (index n = 0; n < d_channels && samples > 0; ++n) {
            std::copy_n(channels[n], samples, d_input.at(n, first));
        }
    }

    void finish()
    {
        if (!d_received_length) {
            d_received_length = received_length(d_input.end());
        }
    }

    index pull(cfloat* const* channels, index room)
    {
        room = d_received_length ? std::min(room, *d_received_length - d_pulled) : room;
        index made = 0;
        while (made < room && (d_pulled < d_made || make_output())) {
            const index samples = std::min(room - made, d_made - d_pulled);
            for (index n = 0; n < d_channels; ++n) {
                std::copy_n(
                    &d_output[n * d_length + d_pulled % d_length], samples, channels[n] + made);
            }
            made += samples;
            d_pulled += samples;
        }
        return made;
    }

    index received_length(index pushed) const { return d_oscillators.received_at(pushed); }

private:
    //! The last input sample at or before the receiver's \p sample.
    index sent_at(index sample) const
    {
        return sample + floor_index(d_oscillators.clock_lead(sample));
    }

    void resample(index first)
    {
        for (index sample = first; sample < first + d_length; ++sample) {
            const double lead = d_oscillators.clock_lead(sample);
            const index whole = floor_index(lead);
            d_interpolator.set_fraction(lead - real(whole));
            for (index n = 0; n < d_channels; ++n) {
                *d_mixed.at(n, sample) = d_interpolator.after(d_input.at(n, sample + whole));
            }
        }
    }

    //! All that comes before the passband. False if it needs more input.
    bool mix()
    {
        const index first = d_mixed.end();
        const index reach = d_oscillators.clock_is_off() ? sinc_interpolator::reach : 0;
        const index needed = sent_at(first + d_length - 1) + reach + 1;
        if (needed > d_input.end() && !d_received_length) {
            return false;
        }
        d_input.extend_to(needed);
        d_mixed.extend_to(first + d_length);
        if (d_oscillators.clock_is_off()) {
            resample(first);
        } else {
            for (index n = 0; n < d_channels; ++n) {
                std::copy_n(d_input.at(n, first), d_length, d_mixed.at(n, first));
            }
        }
        d_input.forget_before(sent_at(first + d_length) - reach);

        if (d_oscillators.carrier_is_off()) {
            d_oscillators.carrier(first, d_scratch);
            for (index n = 0; n < d_channels; ++n) {
                simd::weigh(d_mixed.at(n, first), d_scratch.data(), d_length, d_mixed.at(n, first));
            }
        }
        d_interferers.add_to(d_mixed, first);
        return true;
    }

    //! The passband and all that follows it. False if it needs more input.
    bool make_output()
    {
        while (d_mixed.end() < d_made + d_length + d_passband.reach()) {
            if (!mix()) {
                return false;
            }
        }
        for (index n = 0; n < d_channels; ++n) {
            cfloat* row = &d_output[n * d_length];
            d_passband.filter(n, d_mixed.at(n, d_made), d_length, row);
            if (!d_images.empty()) {
                simd::conjugate(row, d_length, d_scratch.data());
                simd::add_scaled(d_scratch.data(), d_images[n], d_length, row);
            }
            if (!d_offsets.empty()) {
                std::for_each(row, row + d_length, [&](cfloat& each) { each += d_offsets[n]; });
            }
        }
        if (d_add_noise) {
            d_noise.apply(d_output.data(), d_length, d_output.data());
        }
        d_made += d_length;
        d_mixed.forget_before(d_made - d_passband.reach());
        return true;
    }

    index d_channels;
    index d_length;
    bool d_add_noise;
    noise d_noise;
    simulation::oscillators d_oscillators;
    sinc_interpolator d_interpolator;
    simulation::interferers d_interferers;
    simulation::passband d_passband;
    cvector d_images;
    cvector d_offsets;
    simulation::sample_window d_input;
    simulation::sample_window d_mixed;
    cvector d_scratch;
    cvector d_output; // [channels, length]: the samples just before d_made
    index d_made = 0;
    index d_pulled = 0;
    std::optional<index> d_received_length; // known once the input has ended
};

radio::radio(const parameters& params, const radio_settings& settings)
{
    settings.faults.checked(params);
    // The SNR is that of all pairs together, while the noise is in the receivers alone.
    radio_settings own = settings;
    own.snr_db -= decibels(params.transmitters);
    d_impl = std::make_unique<impl>(receivers_of(params), own);
}

radio::~radio() = default;

void radio::push(const cfloat* const* channels, std::ptrdiff_t samples)
{
    d_impl->push(channels, samples);
}
void radio::finish() { d_impl->finish(); }
std::ptrdiff_t radio::pull(cfloat* const* channels, std::ptrdiff_t room)
{
    return d_impl->pull(channels, room);
}
std::int64_t radio::received_length(std::int64_t pushed) const
{
    return d_impl->received_length(pushed);
}

} // namespace gr::isac::kernel

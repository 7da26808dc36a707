// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <memory>
#include <string>

namespace gr::isac::kernel {

//! What some frames' echoes say of the settings, where no direct path vouches for them.
class ISAC_API echo_survey
{
public:
    explicit echo_survey(const parameters& params);
    ~echo_survey();

    //! \p y is [N, S] and \p x [S].
    void add(const cfloat* y, const cfloat* x);

    //! The frames in whose range window a peak stands far over all half a symbol later. The wrong
    //! waveform spreads over all ranges alike.
    int frames_with_echoes() const;

    //! A sentence, if the channels see the same echoes at different ranges.
    std::optional<std::string> skew() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel

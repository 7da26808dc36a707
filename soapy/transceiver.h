// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning.h"

#include <atomic>
#include <complex>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>

namespace gr::isac::soapy {

using cfloat = std::complex<float>;

struct transceiver_settings {
    SoapySDR::Kwargs arguments;
    std::string module; // see open_device()
    double rate_hz = 0;
    double carrier_hz = 0;
    chain receive, transmit;
    bool timed_start = false;     // for a driver whose channels do not start together otherwise
    std::size_t piece_length = 0; // samples
    std::size_t most_pieces = 0;  // that wait to be read; newer ones are dropped
};

//! Received samples with no gap among them.
struct piece {
    std::shared_ptr<std::vector<cfloat>> samples; // [channels, piece_length]
    std::size_t count = 0;
    std::int64_t first = 0; // counted from the first that was received, lost ones included
    //! No time stamp told how many were lost just before it, so the computer's clock had to.
    bool guessed = false;
};

/*!
 * A SoapySDR device that sends a loop from each transmitter, and receives.
 *
 * Each direction has a thread that waits for nothing but the driver, since a radio's own buffers
 * last about a millisecond, and Python may keep a thread waiting for far longer.
 */
class transceiver
{
public:
    //! Opens and tunes the device, which sends nothing yet.
    explicit transceiver(transceiver_settings settings);
    ~transceiver();

    //! \p loops has one for each transmitter, all of one length. With none it only listens.
    void start(const std::vector<std::vector<cfloat>>& loops);

    //! Stops the transmitter, and lets go of the device.
    void close();

    //! The oldest piece, if one comes in time. Throws once the device has failed.
    std::optional<piece> read(double timeout_s);

    //! Drops all pieces that wait.
    void discard();

    //! The samples that the device has taken so far, lost ones included.
    std::int64_t received() const { return d_received; }
    std::uint64_t overflows() const { return d_overflows; }
    std::uint64_t underflows() const { return d_underflows; }
    SoapySDR::Device& device() const;
    const transceiver_settings& settings() const { return d_settings; }

private:
    using stream_handle = std::unique_ptr<SoapySDR::Stream, std::function<void(SoapySDR::Stream*)>>;

    stream_handle open_stream(int direction, const chain& wanted);
    std::thread run(void (transceiver::*work)());
    void transmit();
    void receive();
    piece empty_piece();
    void deliver(piece full);

    transceiver_settings d_settings;
    device_handle d_device;
    std::shared_ptr<SoapySDR::Device*> d_claim; // lives while this one uses the device
    stream_handle d_rx, d_tx;
    std::vector<std::vector<cfloat>> d_loops;

    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<piece> d_waiting;
    std::vector<std::shared_ptr<std::vector<cfloat>>> d_buffers;
    std::string d_failure;

    std::atomic<bool> d_running = false;
    std::atomic<std::int64_t> d_received = 0;
    std::atomic<std::uint64_t> d_overflows = 0, d_underflows = 0;
    std::thread d_transmitter, d_receiver;
};

} // namespace gr::isac::soapy

// SPDX-License-Identifier: GPL-3.0-or-later
#include "transceiver.h"

#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Formats.h>

#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::isac::soapy {
namespace {

using seconds = std::chrono::duration<double>;

constexpr int niceness = -10; // so that a radar which needs every core does not starve the driver
constexpr long timeout_us = 100'000; // of one call of the driver, and so of a stop
constexpr int most_idle_calls = 50;  // in a row: five seconds, not counting a suspended process
constexpr long long start_delay_ns = 100'000'000; // for a command to reach the radio
constexpr double status_interval_s = 0.02;        // asking may cost a round trip over USB
constexpr double most_drift = 1e-3;               // between the radio's clock and the computer's
// A longer step, or one back, is a wrong stamp, as some versions of a bladeRF give now and then.
constexpr std::uint64_t longest_gap_ns = 3600'000'000'000;

void require(int result, const std::string& action)
{
    if (result < 0) {
        throw std::runtime_error("it failed to " + action + " (" + SoapySDR::errToStr(result) +
                                 ")");
    }
}

//! Counts a call of the driver that moved `result` samples. Throws if the device is gone.
void watch(int result, int& idle_calls, const std::string& action)
{
    idle_calls = result > 0 ? 0 : idle_calls + 1;
    if (idle_calls > most_idle_calls) {
        require(result < 0 ? result : SOAPY_SDR_TIMEOUT, action);
    }
}

//! Works out how many samples went missing before each read.
class sample_clock
{
public:
    explicit sample_clock(double rate_hz) : d_rate_hz(rate_hz) {}

    void overflow() { d_overflowed = true; }

    //! Takes a read of `count` samples, and returns the number that were lost before it.
    std::int64_t lost_before(std::int64_t count, std::optional<long long> stamp_ns)
    {
        const double now = seconds(std::chrono::steady_clock::now().time_since_epoch()).count();
        const double lag = now * d_rate_hz - static_cast<double>(d_next + count);
        std::int64_t lost = 0;
        if (stamp_ns && d_stamped) {
            const auto passed_ns =
                static_cast<std::uint64_t>(*stamp_ns) - static_cast<std::uint64_t>(d_stamp_ns);
            if (passed_ns < longest_gap_ns) {
                lost = std::max(
                    std::llround(static_cast<double>(passed_ns) * 1e-9 * d_rate_hz) - d_count, 0LL);
            }
        }
        d_guessed = d_overflowed && lost == 0 && d_next > 0;
        if (d_guessed) {
            lost = std::max(std::llround(lag - d_least_lag), 1LL);
        }
        // The read that came soonest after its samples shows best where the two clocks stand.
        d_least_lag = std::min(lag - static_cast<double>(lost),
                               d_least_lag + most_drift * static_cast<double>(count));
        d_next += lost + count;
        d_count = count;
        d_stamped = stamp_ns.has_value();
        d_stamp_ns = stamp_ns.value_or(0);
        d_overflowed = false;
        return lost;
    }

    std::int64_t next() const { return d_next; }
    bool guessed() const { return d_guessed; }

private:
    double d_rate_hz;
    std::int64_t d_next = 0, d_count = 0;
    long long d_stamp_ns = 0;
    double d_least_lag = HUGE_VAL;
    bool d_stamped = false, d_overflowed = false, d_guessed = false;
};

} // namespace

transceiver::transceiver(transceiver_settings settings)
    : d_settings(std::move(settings)),
      d_device(open_device(d_settings.arguments, d_settings.module))
{
    // Two users in one process get the same device, and the second must not retune the first.
    static std::mutex mutex;
    static std::vector<std::weak_ptr<SoapySDR::Device*>> claims;
    const std::lock_guard lock(mutex);
    for (const auto& each : claims) {
        if (const auto claim = each.lock(); claim && *claim == d_device.get()) {
            throw std::runtime_error("this program is using it already");
        }
    }
    claims.emplace_back(d_claim = std::make_shared<SoapySDR::Device*>(d_device.get()));

    chain& sending = d_settings.transmit;
    if (d_device->getNumChannels(SOAPY_SDR_TX) < sending.channels + sending.silent) {
        sending.silent = 0;
    }
    const auto& [rate_hz, carrier_hz] = std::pair(d_settings.rate_hz, d_settings.carrier_hz);
    tune(*d_device, SOAPY_SDR_RX, d_settings.receive, rate_hz, carrier_hz);
    tune(*d_device, SOAPY_SDR_TX, d_settings.transmit, rate_hz, carrier_hz);
    d_rx = open_stream(SOAPY_SDR_RX, d_settings.receive);
    // The rates come last, since the directions often share a clock, which any step may change.
    if (sending.channels > 0) {
        d_tx = open_stream(SOAPY_SDR_TX, sending);
        check_rate(*d_device, SOAPY_SDR_TX, rate_hz);
    }
    check_rate(*d_device, SOAPY_SDR_RX, rate_hz);
}

transceiver::~transceiver() { close(); }

SoapySDR::Device& transceiver::device() const
{
    if (!d_device) {
        throw std::runtime_error("it is closed");
    }
    return *d_device;
}

transceiver::stream_handle transceiver::open_stream(int direction, const chain& wanted)
{
    std::vector<std::size_t> channels(wanted.channels + wanted.silent);
    std::iota(channels.begin(), channels.end(), 0);
    return { d_device->setupStream(direction, SOAPY_SDR_CF32, channels, wanted.stream_arguments),
             [device = d_device.get()](SoapySDR::Stream* stream) {
                 try {
                     device->deactivateStream(stream);
                     device->closeStream(stream);
                 } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): it is unplugged
                 }
             } };
}

void transceiver::start(const std::vector<std::vector<cfloat>>& loops)
{
    if (loops.size() != d_settings.transmit.channels || (!loops.empty() && loops[0].empty()) ||
        d_receiver.joinable()) {
        throw std::logic_error("a transceiver starts once, with something to send");
    }
    for (const auto& loop : loops) {
        auto& repeated = d_loops.emplace_back();
        do { // so that a short loop does not make short writes
            repeated.insert(repeated.end(), loop.begin(), loop.end());
        } while (repeated.size() < d_settings.piece_length);
    }
    const bool timed = device().hasHardwareTime() && d_settings.timed_start;
    if (d_tx) {
        require(d_device->activateStream(d_tx.get()), "start sending");
    }
    require(d_device->activateStream(d_rx.get(),
                                     timed ? SOAPY_SDR_HAS_TIME : 0,
                                     timed ? d_device->getHardwareTime() + start_delay_ns : 0),
            "start receiving");
    d_running = true;
    if (d_tx) {
        d_transmitter = run(&transceiver::transmit);
    }
    d_receiver = run(&transceiver::receive);
}

std::thread transceiver::run(void (transceiver::*work)())
{
    return std::thread([this, work] {
        setpriority(PRIO_PROCESS, 0, niceness); // of this thread on Linux, if the user may
        try {
            (this->*work)();
        } catch (const std::exception& error) {
            const std::lock_guard lock(d_mutex);
            d_failure = error.what();
            d_running = false; // a transmitter that nobody listens to must not go on
            d_changed.notify_all();
        }
    });
}

void transceiver::close()
{
    d_running = false;
    for (std::thread* each : { &d_transmitter, &d_receiver }) {
        if (each->joinable()) {
            each->join();
        }
    }
    d_tx.reset();
    d_rx.reset();
    d_claim.reset();
    d_device.reset();
}

void transceiver::transmit()
{
    std::size_t at = 0, since_status = 0, channel_mask = 0;
    long long time_ns = 0;
    const std::vector<cfloat> silence(d_settings.piece_length);
    std::vector<const void*> rows(d_loops.size() + d_settings.transmit.silent, silence.data());
    const std::size_t length = d_loops[0].size();
    for (int idle_calls = 0; d_running;) {
        for (std::size_t m = 0; m < d_loops.size(); ++m) {
            rows[m] = &d_loops[m][at];
        }
        const std::size_t count = std::min(length - at, d_settings.piece_length);
        int flags = 0;
        const int result =
            d_device->writeStream(d_tx.get(), rows.data(), count, flags, 0, timeout_us);
        watch(result, idle_calls, "send");
        d_underflows += result == SOAPY_SDR_UNDERFLOW ? 1 : 0;
        at = (at + std::max(result, 0)) % length;
        since_status += std::max(result, 0);
        if (static_cast<double>(since_status) > status_interval_s * d_settings.rate_hz) {
            since_status = 0;
            const int event =
                d_device->readStreamStatus(d_tx.get(), channel_mask, flags, time_ns, 0);
            d_underflows += event == SOAPY_SDR_UNDERFLOW ? 1 : 0;
        }
    }
    // Some converters hold their last value, which would leave a carrier on the air.
    rows.assign(rows.size(), silence.data());
    int flags = SOAPY_SDR_END_BURST;
    d_device->writeStream(d_tx.get(), rows.data(), 1, flags, 0, timeout_us);
}

void transceiver::receive()
{
    const std::size_t length = d_settings.piece_length;
    sample_clock clock(d_settings.rate_hz);
    std::vector<void*> rows(d_settings.receive.channels);
    piece filling = empty_piece();
    for (int idle_calls = 0; d_running;) {
        for (std::size_t n = 0; n < rows.size(); ++n) {
            rows[n] = &(*filling.samples)[n * length + filling.count];
        }
        int flags = 0;
        long long time_ns = 0;
        const int count = d_device->readStream(
            d_rx.get(), rows.data(), length - filling.count, flags, time_ns, timeout_us);
        watch(count, idle_calls, "receive");
        if (count <= 0) {
            if (count != 0 && count != SOAPY_SDR_TIMEOUT) {
                clock.overflow();
            }
            continue;
        }
        const bool stamped = (flags & SOAPY_SDR_HAS_TIME) != 0;
        if (clock.lost_before(count, stamped ? std::optional(time_ns) : std::nullopt) > 0) {
            ++d_overflows;
            piece after = empty_piece();
            after.guessed = clock.guessed();
            for (std::size_t n = 0; n < rows.size(); ++n) {
                std::copy_n(static_cast<cfloat*>(rows[n]), count, &(*after.samples)[n * length]);
            }
            deliver(std::exchange(filling, std::move(after)));
        }
        filling.count += count;
        filling.first = clock.next() - static_cast<std::int64_t>(filling.count);
        d_received = clock.next();
        if (filling.count == length) {
            deliver(std::exchange(filling, empty_piece()));
        }
    }
}

piece transceiver::empty_piece()
{
    // The first free buffer, so that a reader who keeps up finds its samples in the cache.
    for (const auto& buffer : d_buffers) {
        if (buffer.use_count() == 1) {
            std::atomic_thread_fence(std::memory_order_acquire); // after its last reader
            return { buffer };
        }
    }
    return { d_buffers.emplace_back(std::make_shared<std::vector<cfloat>>(
        d_settings.receive.channels * d_settings.piece_length)) };
}

void transceiver::deliver(piece full)
{
    const std::lock_guard lock(d_mutex);
    if (full.count > 0 && d_waiting.size() < d_settings.most_pieces) {
        d_waiting.push_back(std::move(full));
        d_changed.notify_all();
    }
}

std::optional<piece> transceiver::read(double timeout_s)
{
    std::unique_lock lock(d_mutex);
    d_changed.wait_for(
        lock, seconds(timeout_s), [&] { return !d_waiting.empty() || !d_failure.empty(); });
    if (!d_waiting.empty()) {
        piece oldest = std::move(d_waiting.front());
        d_waiting.pop_front();
        return oldest;
    }
    if (!d_failure.empty()) {
        throw std::runtime_error(d_failure);
    }
    return std::nullopt;
}

void transceiver::discard()
{
    const std::lock_guard lock(d_mutex);
    d_waiting.clear();
}

} // namespace gr::isac::soapy

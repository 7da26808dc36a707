// SPDX-License-Identifier: GPL-3.0-or-later
// The SoapySDR driver "isac": a radio in a simulated street. docs/live.md lists its arguments.
#include "street.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>
#include <SoapySDR/Version.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <limits>
#include <mutex>
#include <optional>
#include <set>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <utility>

namespace gr::isac::simulated {
namespace {

using wall_clock = std::chrono::steady_clock;
using seconds = std::chrono::duration<double>;

constexpr double master_clock_hz = 120e6; // the sample rates are this over a whole number
constexpr double largest_divisor = 1200;
constexpr double most_gain_db = 60;
constexpr double mast_gain_db = 30;      // at which the street has its usual levels
constexpr std::int64_t packet = 1 << 16; // samples in one read or write, at most
constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();

double number(const std::string& key, const std::string& text, double least, double most)
{
    std::istringstream in(text);
    double value = 0;
    if (!(in >> value) || !in.eof() || value < least || value > most) {
        std::ostringstream message;
        message << key << " must be a number from " << least << " to " << most << ", not " << text;
        throw std::invalid_argument(message.str());
    }
    return value;
}

std::vector<cfloat> samples_in(const std::string& path)
{
    std::ifstream file(path, std::ios::binary);
    std::vector<cfloat> samples;
    for (cfloat each; file.read(reinterpret_cast<char*>(&each), sizeof each);) {
        samples.push_back(each);
    }
    if (samples.empty()) {
        throw std::invalid_argument("mast must name a file of cf32 samples, not " + path);
    }
    return samples;
}

//! The device's arguments. Times are in seconds from the first received sample.
struct behaviour {
    double seed = 0, speed = 1, buffer_s = 0.1, outage_s = 0.0123;
    bool stamps = true, reports = true, paired = false;
    std::vector<cfloat> mast; // the loop that another radio sends, in place of this one's
    cdouble transmitter;      // where its antennas stand, or the mast
    std::string log;          // a file that tells when the transmitter went on and off
    std::set<double> overflows, underflows, retunes, unplugs;

    explicit behaviour(const SoapySDR::Kwargs& args)
    {
        for (const auto& [key, text] : args) {
            if (key == "seed") {
                seed = number(key, text, 0, 1e15);
            } else if (key == "speed") {
                speed = number(key, text, 0.01, 100);
            } else if (key == "buffer") {
                buffer_s = number(key, text, 0.001, 10);
            } else if (key == "outage") {
                outage_s = number(key, text, 0, 10);
            } else if (key == "stamps") {
                stamps = number(key, text, 0, 1) != 0;
            } else if (key == "reports") {
                reports = number(key, text, 0, 1) != 0;
            } else if (key == "paired") {
                paired = number(key, text, 0, 1) != 0;
            } else if (key == "transmitter") {
                const std::size_t slash = text.find('/');
                if (slash == std::string::npos) {
                    throw std::invalid_argument("transmitter must be X/Y in metres, not " + text);
                }
                transmitter = { number(key, text.substr(0, slash), -1e5, 1e5),
                                number(key, text.substr(slash + 1), -1e5, 1e5) };
            } else if (key == "mast") {
                mast = samples_in(text);
            } else if (key == "log") {
                log = text;
            } else if (key == "busy") {
                throw std::runtime_error("Device or resource busy");
            } else if (key != "driver" && key != "label") {
                std::set<double>& times = events(key);
                std::istringstream list(text);
                for (std::string each; std::getline(list, each, '/');) {
                    times.insert(number(key, each, 0, 1e6));
                }
            }
        }
    }

    std::set<double>& events(const std::string& key)
    {
        for (const auto& [name, times] : { std::pair{ "overflow", &overflows },
                                           { "underflow", &underflows },
                                           { "retune", &retunes },
                                           { "unplug", &unplugs } }) {
            if (key == name) {
                return *times;
            }
        }
        throw std::invalid_argument("it has no argument named " + key);
    }
};

/*!
 * Time is counted in samples, and runs from the first stream's activation. What is written waits in
 * a ring, at the time at which it goes on the air. Its echoes are worked out when they are read, so
 * the device needs no thread of its own.
 */
class device : public SoapySDR::Device
{
public:
    explicit device(const SoapySDR::Kwargs& args) : d_behaviour(args) {}

    std::string getDriverKey() const override { return "isac"; }
    std::string getHardwareKey() const override { return "simulated street"; }
    std::size_t getNumChannels(int direction) const override
    {
        return direction == SOAPY_SDR_RX ? street::most_channels : street::most_transmitters;
    }
    bool getFullDuplex(int, std::size_t) const override { return true; }
    std::vector<std::string> getStreamFormats(int, std::size_t) const override
    {
        return { SOAPY_SDR_CF32 };
    }
    std::size_t getStreamMTU(SoapySDR::Stream*) const override { return packet; }
    std::vector<std::string> listAntennas(int, std::size_t) const override { return { "A" }; }

    bool hasGainMode(int direction, std::size_t) const override
    {
        return direction == SOAPY_SDR_RX;
    }
    void setGainMode(int, std::size_t channel, bool automatic) override
    {
        d_automatic.at(channel) = automatic;
    }
    bool getGainMode(int, std::size_t channel) const override { return d_automatic.at(channel); }
    SoapySDR::Range getGainRange(int, std::size_t) const override { return { 0, most_gain_db }; }
    void setGain(int direction, std::size_t channel, double gain_db) override
    {
        d_sides.at(direction).gains_db.at(channel) = std::clamp(gain_db, 0.0, most_gain_db);
    }
    double getGain(int direction, std::size_t channel) const override
    {
        return d_sides.at(direction).gains_db.at(channel);
    }

    SoapySDR::RangeList getFrequencyRange(int, std::size_t) const override
    {
        return { { 70e6, 80e9 } };
    }
    void setFrequency(int direction, std::size_t, double hz, const SoapySDR::Kwargs&) override
    {
        const SoapySDR::Range range = getFrequencyRange(direction, 0).front();
        const std::lock_guard lock(d_mutex);
        d_sides.at(direction).carrier_hz = std::clamp(hz, range.minimum(), range.maximum());
        d_retuned = true;
    }
    double getFrequency(int direction, std::size_t) const override
    {
        return d_sides.at(direction).carrier_hz;
    }

    SoapySDR::RangeList getSampleRateRange(int, std::size_t) const override
    {
        return { { master_clock_hz / largest_divisor, master_clock_hz } };
    }
    void setSampleRate(int, std::size_t, double hz) override
    {
        if (!d_started) {
            d_rate_hz = master_clock_hz /
                        std::clamp(std::round(master_clock_hz / hz), 1.0, largest_divisor);
        }
    }
    double getSampleRate(int, std::size_t) const override { return d_rate_hz; }

    bool hasHardwareTime(const std::string&) const override { return d_behaviour.stamps; }
    long long getHardwareTime(const std::string&) const override
    {
        const std::lock_guard lock(d_mutex);
        return SoapySDR::ticksToTimeNs(now(), d_rate_hz);
    }

    //! The ground truth: "agc" and "kappa" have a row for each receiver, "transmitter_kappa" one
    //! for each transmitter, and "routes" one for each route.
    std::string readSetting(const std::string& key) const override
    {
        std::ostringstream out;
        const std::lock_guard lock(d_street_mutex);
        if (key == "agc") {
            for (const bool each : d_automatic) {
                out << each << '\n';
            }
        } else if ((key == "kappa" || key == "transmitter_kappa") && d_street) {
            for (const cdouble each :
                 key == "kappa" ? d_street->kappa() : d_street->transmitter_kappa()) {
                out << each.real() << ' ' << each.imag() << '\n';
            }
        } else if (key == "routes") {
            for (const route& way : routes) {
                out << way.start.real() << ' ' << way.start.imag() << ' ' << way.velocity.real()
                    << ' ' << way.velocity.imag() << ' ' << way.duration_s << ' ' << way.period_s
                    << ' ' << way.head_start_s << '\n';
            }
        }
        return out.str();
    }

    SoapySDR::Stream* setupStream(int direction,
                                  const std::string& format,
                                  const std::vector<std::size_t>& channels,
                                  const SoapySDR::Kwargs&) override
    {
        side& own = d_sides.at(direction);
        if (own.channels > 0) {
            throw std::runtime_error("Device or resource busy");
        }
        if (format != SOAPY_SDR_CF32 || channels.size() > getNumChannels(direction) ||
            !std::is_sorted(channels.begin(), channels.end()) ||
            (!channels.empty() && channels.back() + 1 != channels.size())) {
            throw std::invalid_argument("a stream has the format CF32, and channels from 0 on");
        }
        const std::size_t count = std::max<std::size_t>(channels.size(), 1);
        if (d_behaviour.paired && count + d_sides.at(1 - direction).channels == 3) {
            throw std::runtime_error("two channels one way need two the other way");
        }
        own.channels = count;
        return reinterpret_cast<SoapySDR::Stream*>(&own);
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        deactivateStream(stream, 0, 0);
        side_of(stream).channels = 0;
    }

    int activateStream(SoapySDR::Stream* stream, int flags, long long time_ns, std::size_t) override
    {
        const bool timed = (flags & SOAPY_SDR_HAS_TIME) != 0;
        if (timed && !d_behaviour.stamps) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        const std::lock_guard lock(d_mutex);
        if (!d_started) {
            d_street.emplace(d_rate_hz,
                             static_cast<std::uint64_t>(d_behaviour.seed),
                             std::max<std::size_t>(d_sides[SOAPY_SDR_TX].channels, 1),
                             d_behaviour.transmitter);
            d_depth = std::max(samples(d_behaviour.buffer_s), 2 * packet);
            d_air.emplace_back(2 * d_depth + packet + d_street->memory());
            d_started = wall_clock::now();
        }
        if (&side_of(stream) == &d_sides[SOAPY_SDR_RX]) {
            d_read = timed ? SoapySDR::timeNsToTicks(time_ns, d_rate_hz) : now();
            d_origin = d_read;
            d_retuned = true;
        }
        side_of(stream).active = true;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        const std::lock_guard lock(d_mutex);
        side_of(stream).active = false;
        if (&side_of(stream) == &d_sides[SOAPY_SDR_TX]) {
            d_written = std::min(d_written, now());
            d_in_burst = false;
        }
        return 0;
    }

    int readStream(SoapySDR::Stream*,
                   void* const* channels,
                   std::size_t wanted,
                   int& flags,
                   long long& time_ns,
                   long timeout_us) override
    {
        flags = 0;
        std::unique_lock lock(d_mutex);
        if (!d_sides[SOAPY_SDR_RX].active || d_read >= next(d_behaviour.unplugs)) {
            return SOAPY_SDR_STREAM_ERROR;
        }
        if (take(d_behaviour.overflows, d_read)) {
            d_read += samples(d_behaviour.outage_s);
            return d_behaviour.reports ? SOAPY_SDR_OVERFLOW : 0;
        }
        const std::int64_t count = std::min(
            { static_cast<std::int64_t>(wanted), packet, next(d_behaviour.overflows) - d_read });
        if (!wait_for(d_read + count, timeout_us, lock)) {
            return SOAPY_SDR_TIMEOUT;
        }
        if (now() - d_read > d_depth) {
            d_read = now();
            return d_behaviour.reports ? SOAPY_SDR_OVERFLOW : 0;
        }

        const std::int64_t first = std::exchange(d_read, d_read + count);
        copy_sent(first - static_cast<std::int64_t>(d_street->memory()), d_read);
        const std::lock_guard street_lock(d_street_mutex);
        if (take(d_behaviour.retunes, first) || std::exchange(d_retuned, false)) {
            d_street->retune(settings());
        }
        lock.unlock();
        d_street->hear(d_sent, first - d_origin, count, reinterpret_cast<cfloat* const*>(channels));
        if (d_behaviour.stamps) {
            flags = SOAPY_SDR_HAS_TIME;
            time_ns = SoapySDR::ticksToTimeNs(first, d_rate_hz);
        }
        return static_cast<int>(count);
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* channels,
                    std::size_t offered,
                    int& flags,
                    long long,
                    long timeout_us) override
    {
        std::unique_lock lock(d_mutex);
        if (!d_sides[SOAPY_SDR_TX].active) {
            return SOAPY_SDR_STREAM_ERROR;
        }
        const bool provoked = take(d_behaviour.underflows, d_written);
        d_resume = std::max(d_resume, d_written + (provoked ? samples(d_behaviour.outage_s) : 0));
        const std::int64_t count = std::min(static_cast<std::int64_t>(offered), packet);
        if (!wait_for(d_resume + count - d_depth, timeout_us, lock)) {
            return SOAPY_SDR_TIMEOUT;
        }
        if (const std::int64_t late = now(); d_resume < late) {
            d_resume = late + count; // a radio too gathers some samples before it starts
        }
        if (d_resume > d_written) {
            d_underflowed |= d_in_burst;
            const auto silence =
                std::min(d_resume - d_written, static_cast<std::int64_t>(d_air[0].size()));
            put(d_resume - silence, silence, nullptr);
        }
        const auto* rows = reinterpret_cast<const cfloat* const*>(channels);
        add_rings(rows, count);
        put(d_resume, count, rows);
        d_written = d_resume += count;
        const bool goes_on = (flags & SOAPY_SDR_END_BURST) == 0;
        if (std::exchange(d_in_burst, goes_on) != goes_on && !d_behaviour.log.empty()) {
            std::ofstream(d_behaviour.log, std::ios::app) << (goes_on ? "on\n" : "off\n");
        }
        return static_cast<int>(count);
    }

    int readStreamStatus(SoapySDR::Stream*, std::size_t&, int&, long long&, long) override
    {
        if (!d_behaviour.reports) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_underflowed, false) ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
    }

private:
    struct side {
        double carrier_hz = 1e9;
        std::array<double, street::most_channels> gains_db{};
        std::size_t channels = 0; // of its stream, if it has one
        bool active = false;
    };

    static side& side_of(SoapySDR::Stream* stream) { return *reinterpret_cast<side*>(stream); }

    std::int64_t samples(double time_s) const { return std::llround(time_s * d_rate_hz); }

    std::int64_t now() const
    {
        return d_started
                   ? samples(seconds(wall_clock::now() - *d_started).count() * d_behaviour.speed)
                   : 0;
    }

    //! Returns whether that time came before the timeout.
    bool wait_for(std::int64_t time, long timeout_us, std::unique_lock<std::mutex>& lock) const
    {
        const seconds left(static_cast<double>(time - now()) / d_rate_hz / d_behaviour.speed);
        const seconds timeout(static_cast<double>(timeout_us) * 1e-6);
        if (left.count() > 0) {
            lock.unlock();
            std::this_thread::sleep_for(std::min(left, timeout));
            lock.lock();
        }
        return left <= timeout;
    }

    std::int64_t next(const std::set<double>& events) const
    {
        return events.empty() || d_origin == never ? never : d_origin + samples(*events.begin());
    }

    //! Whether an event is due at that time. Each is due once.
    bool take(std::set<double>& events, std::int64_t time) const
    {
        const bool due = time >= next(events);
        if (due) {
            events.erase(events.begin());
        }
        return due;
    }

    front_end settings() const
    {
        const side& rx = d_sides[SOAPY_SDR_RX];
        const side& tx = d_sides[SOAPY_SDR_TX];
        front_end now{ rx.carrier_hz, { tx.gains_db.begin(), tx.gains_db.end() }, {} };
        if (!d_behaviour.mast.empty()) {
            now.tx_gains_db[0] = mast_gain_db;
        }
        for (std::size_t n = 0; n < rx.channels; ++n) {
            now.rx_gains_db.push_back(rx.gains_db[n]);
        }
        return now;
    }

    //! Calls `each(transmitter, place in its ring, samples done, count)` for the unbroken parts of
    //! a span.
    template <typename Function>
    void in_rings(std::int64_t first, std::int64_t count, Function each)
    {
        const auto size = static_cast<std::int64_t>(d_air[0].size());
        for (std::int64_t done = 0, part = 0; done < count; done += part) {
            const std::int64_t at = (first + done) % size;
            part = std::min(count - done, size - at);
            for (std::size_t m = 0; m < d_air.size(); ++m) {
                each(m, &d_air[m][at], done, part);
            }
        }
    }

    //! A transmitter gets its ring only once it sends, so that a silent one costs nothing.
    void add_rings(const cfloat* const* rows, std::int64_t count)
    {
        const std::size_t transmitters =
            std::min(d_sides[SOAPY_SDR_TX].channels, d_street->transmitter_kappa().size());
        for (std::size_t m = d_air.size(); m < transmitters; ++m) {
            if (std::any_of(rows[m], rows[m] + count, [](cfloat each) { return each != 0.0F; })) {
                d_air.resize(m + 1, std::vector<cfloat>(d_air[0].size()));
            }
        }
    }

    //! With no samples it puts silence.
    void put(std::int64_t first, std::int64_t count, const cfloat* const* rows)
    {
        const std::size_t given = rows != nullptr ? d_sides[SOAPY_SDR_TX].channels : 0;
        in_rings(
            first, count, [&](std::size_t m, cfloat* place, std::int64_t done, std::int64_t part) {
                m < given ? std::copy_n(rows[m] + done, part, place) : std::fill_n(place, part, 0);
            });
    }

    void copy_sent(std::int64_t first, std::int64_t end)
    {
        if (const auto length = static_cast<std::int64_t>(d_behaviour.mast.size()); length > 0) {
            d_sent.assign(1, {});
            for (std::int64_t time = first, part = 0; time < end; time += part) {
                const std::int64_t at = (time % length + length) % length;
                part = std::min(end - time, length - at);
                const auto from = d_behaviour.mast.begin() + at;
                d_sent[0].insert(d_sent[0].end(), from, from + part);
            }
            return;
        }
        const bool in_tune = d_sides[SOAPY_SDR_TX].carrier_hz == d_sides[SOAPY_SDR_RX].carrier_hz;
        d_sent.resize(d_air.size());
        for (auto& row : d_sent) {
            row.resize(end - first);
            if (!in_tune || first < 0 || d_written < end) {
                std::fill(row.begin(), row.end(), 0);
            }
        }
        const std::int64_t begin = std::max<std::int64_t>(first, 0);
        in_rings(begin,
                 in_tune ? std::min(end, d_written) - begin : 0,
                 [&](std::size_t m, const cfloat* place, std::int64_t done, std::int64_t part) {
                     std::copy_n(place, part, &d_sent[m][begin - first + done]);
                 });
    }

    behaviour d_behaviour;
    double d_rate_hz = 20e6;
    std::array<side, 2> d_sides;
    // On until it is turned off, as on an AD9361. It is only reported, and changes no sample.
    std::vector<bool> d_automatic = std::vector<bool>(street::most_channels, true);

    mutable std::mutex d_mutex;
    std::optional<wall_clock::time_point> d_started;
    std::int64_t d_depth = 0;               // of the buffer in each direction
    std::vector<std::vector<cfloat>> d_air; // a ring for each transmitter that has sent anything
    std::int64_t d_written = 0;             // the end of what was sent
    std::int64_t d_resume = 0;              // where the next that is sent will go
    std::int64_t d_read = 0;                // the next sample to be received
    std::int64_t d_origin = never;          // the first that was
    bool d_in_burst = false, d_underflowed = false, d_retuned = true;

    mutable std::mutex d_street_mutex; // of its own, so that echoes never hold the transmitter up
    std::optional<street> d_street;
    std::vector<std::vector<cfloat>> d_sent;
};

//! It answers only to its name, so that a program which looks for any radio does not get this one.
SoapySDR::KwargsList find(const SoapySDR::Kwargs& args)
{
    if (args.count("driver") == 0) {
        return {};
    }
    SoapySDR::Kwargs found = args;
    found["label"] = "gr-isac's simulated street";
    return { found };
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args) { return new device(args); }

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): this is how a driver is registered
const SoapySDR::Registry registered("isac", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::isac::simulated

// SPDX-License-Identifier: GPL-3.0-or-later
#include "require.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/detection_writer.h>

#include <spdlog/fmt/compile.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <system_error>
#include <utility>

namespace gr::isac::kernel {

namespace fs = std::filesystem;

namespace {

constexpr const char* standard_output = "-";

//! A duplicate of standard output, so that closing it leaves the original open.
std::FILE* open_standard_output()
{
    const int copy = dup(STDOUT_FILENO);
    return copy < 0 ? nullptr : fdopen(copy, "w");
}

//! A column that comes after `version`. A file has it if its rows have a number in \p given,
//! or if that is null and their transmitter stands apart.
struct later_column {
    const char* name;
    double detection::*value;
    double detection::*given;
};

constexpr std::array<later_column, 11> later_columns{ {
    { "time_s", &detection::time_s, &detection::time_s },
    { "elevation_deg", &detection::elevation_deg, &detection::elevation_deg },
    { "angle_error_deg", &detection::angle_error_deg, &detection::angle_deg },
    { "range_error_m", &detection::range_error_m, &detection::range_m },
    { "velocity_error_mps", &detection::velocity_error_mps, &detection::velocity_mps },
    { "elevation_error_deg", &detection::elevation_error_deg, &detection::elevation_deg },
    { "path_m", &detection::path_m, &detection::range_m },
    { "path_error_m", &detection::path_error_m, nullptr },
    { "transmitter_x_m", &detection::transmitter_x_m, nullptr },
    { "transmitter_y_m", &detection::transmitter_y_m, nullptr },
    { "transmitter_z_m", &detection::transmitter_z_m, nullptr },
} };

bool is_bistatic(const detection& row)
{
    return std::hypot(row.transmitter_x_m, row.transmitter_y_m, row.transmitter_z_m) > 0;
}

std::size_t motion_columns(const detection& row)
{
    return std::isnan(row.doppler) ? 0 : std::isnan(row.velocity_mps) ? 1 : 2;
}

} // namespace

detection_writer::detection_writer(const std::string& path)
    : d_path(path), d_working(path), d_file(nullptr, std::fclose)
{
    require(!path.empty(), "no file is named for the detections");
    if (path == standard_output) {
        open("w");
        return;
    }
    std::error_code unknown;
    const auto status = fs::status(d_path, unknown);
    require(!fs::is_directory(status), "cannot write {}: it is a folder", path);
    if (fs::is_regular_file(status)) {
        d_path = fs::canonical(d_path); // a link stays a link
    }
    if (!fs::exists(status) || fs::is_regular_file(status)) {
        d_working = d_path.string() + ".partial";
    }
    open("w");
}

detection_writer::~detection_writer() { abandon(); }

void detection_writer::open(const char* mode)
{
    d_file.reset(d_working == standard_output ? open_standard_output()
                                              : std::fopen(d_working.c_str(), mode));
    const std::error_code cause(errno, std::generic_category());
    require(d_file != nullptr, "cannot write {}: {}", d_path.string(), cause.message());
}

void detection_writer::check(bool succeeded) const
{
    if (!succeeded) {
        throw std::system_error(errno, std::generic_category(), "cannot write " + d_path.string());
    }
}

void detection_writer::expect(const parameters& params, int integrate)
{
    if (integrate > 1) {
        d_expected.doppler = 0;
        d_expected.velocity_mps = params.velocity_mps(0).value_or(d_expected.velocity_mps);
    }
    if (params.frame_interval_s) {
        d_expected.time_s = 0;
    }
    if (params.elevation_deg ? *params.elevation_deg != interval{ 0, 0 }
                             : array_geometry(params).has_height()) {
        d_expected.elevation_deg = 0;
    }
    const auto [x, y, z] = params.transmitter_m.value_or(vector3{});
    d_expected.transmitter_x_m = x;
    d_expected.transmitter_y_m = y;
    d_expected.transmitter_z_m = z;
}

void detection_writer::write_header(const detection& first)
{
    if (std::exchange(d_has_header, true)) {
        return;
    }
    d_motion_columns = std::max(motion_columns(first), motion_columns(d_expected));
    std::string header =
        fmt::format("frame,angle_deg,range_m,x_m,y_m,snr_db,peak,pfa,gamma_re,gamma_im,{}{}version",
                    d_motion_columns > 0 ? "doppler," : "",
                    d_motion_columns > 1 ? "velocity_mps," : "");
    d_bistatic = is_bistatic(first) || is_bistatic(d_expected);
    d_later_columns.clear();
    for (const auto& [name, value, given] : later_columns) {
        if (given == nullptr ? d_bistatic
                             : !std::isnan(first.*given) || !std::isnan(d_expected.*given)) {
            header.append(",").append(name);
            d_later_columns.push_back(value);
        }
    }
    header += '\n';
    check(std::fputs(header.c_str(), d_file.get()) >= 0);
}

void detection_writer::write(const detection& row)
{
    if (!d_file) {
        if (std::exchange(d_committed, false) && d_working != d_path) {
            fs::rename(d_path, d_working);
        }
        d_has_header = d_has_rows; // a header alone may have the wrong columns
        open(d_has_rows ? "a" : "w");
    }
    write_header(row);
    require(motion_columns(row) <= d_motion_columns,
            "detections with and without Doppler or velocity cannot share {}",
            d_path.string());
    require(d_bistatic || !is_bistatic(row),
            "detections with the transmitter at the array and apart from it cannot share {}",
            d_path.string());
    const std::array values{ row.angle_deg,    row.range_m, row.x_m,         row.y_m,
                             row.snr_db,       row.peak,    row.pfa,         row.gamma.real(),
                             row.gamma.imag(), row.doppler, row.velocity_mps };
    fmt::memory_buffer line;
    fmt::format_to(std::back_inserter(line), FMT_COMPILE("{},"), row.frame);
    std::for_each(values.begin(), values.end() - 2 + d_motion_columns, [&](double value) {
        // The search is in single precision, so these digits say all that it knows.
        fmt::format_to(std::back_inserter(line), FMT_COMPILE("{},"), static_cast<float>(value));
    });
    fmt::format_to(std::back_inserter(line),
                   FMT_COMPILE("{}"),
                   d_bistatic ? bistatic_version : format_version);
    for (const auto field : d_later_columns) {
        if (field == &detection::time_s) { // seconds since 1970 need all the digits of a double
            fmt::format_to(std::back_inserter(line), FMT_COMPILE(",{}"), row.time_s);
        } else {
            fmt::format_to(
                std::back_inserter(line), FMT_COMPILE(",{}"), static_cast<float>(row.*field));
        }
    }
    line.push_back('\n');
    d_has_rows = true;
    check(std::fwrite(line.data(), 1, line.size(), d_file.get()) == line.size());
}

void detection_writer::flush()
{
    if (d_file) {
        check(std::fflush(d_file.get()) == 0);
    }
}

void detection_writer::commit()
{
    if (!d_file) {
        return;
    }
    write_header(d_expected);
    flush();
    if (d_working != d_path) {
        check(fsync(fileno(d_file.get())) == 0);
        fs::rename(d_working, d_path);
    }
    d_file.reset();
    d_committed = true;
}

std::string detection_writer::abandon()
{
    const bool unfinished = d_file && d_working != d_path;
    d_file.reset();
    if (unfinished && !d_has_rows) {
        std::error_code already_gone;
        fs::remove(d_working, already_gone);
    }
    return unfinished && d_has_rows ? d_working.string() : "";
}

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/detection.h>
#include <gnuradio/isac/parameters.h>

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace gr::isac::kernel {

/*!
 * Writes detections as CSV.
 *
 * Rows go to PATH.partial, which commit() renames, so a failure leaves an earlier PATH as it was.
 * A pipe or a device is written directly. A write error throws std::system_error.
 */
class ISAC_API detection_writer
{
public:
    //! Raised when a column changes its meaning. Readers pass over columns that they do not know.
    static constexpr int format_version = 1;
    //! That of a file with a transmitter apart from the array, where velocity_mps is not radial.
    static constexpr int bistatic_version = 2;

    //! \param path The file to write, or "-" for standard output.
    explicit detection_writer(const std::string& path);
    ~detection_writer();

    //! Gives the file the columns that such a search fills, even if it finds nothing.
    //! \param params The search's parameters.
    //! \param integrate The number of frames in one search.
    void expect(const parameters& params, int integrate);

    //! Adds a row. An optional column is left out unless it is expected or the first row has it.
    //! \param row The detection.
    void write(const detection& row);

    //! Hands the rows so far to the operating system.
    void flush();

    //! Puts the file in place. Writing after that opens it again, and adds to it.
    void commit();

    //! Closes the file without putting it in place.
    //! \return The path of the file that holds the rows, or an empty string if none does.
    std::string abandon();

private:
    void open(const char* mode);
    void write_header(const detection& first);
    void check(bool succeeded) const;

    std::filesystem::path d_path;
    std::filesystem::path d_working;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> d_file;
    detection d_expected{ 0, 0, 0, 0, 0, 0, 0, 0, 0, unknown, unknown }; // NaN where none is
    bool d_committed = false;
    bool d_has_header = false;
    std::size_t d_motion_columns = 0; // Doppler and velocity, if the file has them
    bool d_has_rows = false;
    bool d_bistatic = false; // whether the file has the transmitter's columns
    std::vector<double detection::*> d_later_columns;
};

} // namespace gr::isac::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "transceiver.h"

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace gr::isac::soapy;

namespace {

//! The piece's `first` and `guessed`, and its samples with no copy; or None.
py::object read_piece(transceiver& radio, double timeout_s)
{
    std::optional<piece> found;
    {
        const py::gil_scoped_release released;
        found = radio.read(timeout_s);
    }
    if (!found) {
        return py::none();
    }
    const py::capsule owner(new piece(*found),
                            [](void* kept) { delete static_cast<piece*>(kept); });
    const std::size_t length = radio.settings().piece_length;
    return py::make_tuple(found->first,
                          found->guessed,
                          py::array_t<cfloat>({ radio.settings().receive.channels, found->count },
                                              { length * sizeof(cfloat), sizeof(cfloat) },
                                              found->samples->data(),
                                              owner));
}

} // namespace

PYBIND11_MODULE(soapy_python, module)
{
    using without_gil = py::call_guard<py::gil_scoped_release>;
    using text = std::string;
    using SoapySDR::Kwargs;

    py::register_local_exception<missing_driver>(module, "MissingDriver");
    py::class_<chain>(module, "chain")
        .def(py::init<std::size_t, double, text, Kwargs, std::size_t>());
    py::class_<transceiver_settings>(module, "settings")
        .def(
            py::init<Kwargs, text, double, double, chain, chain, bool, std::size_t, std::size_t>());
    py::class_<transceiver>(module, "transceiver")
        .def(py::init([](transceiver_settings settings) {
            const py::gil_scoped_release released;
            return std::make_unique<transceiver>(std::move(settings));
        }))
        .def("start",
             [](transceiver& radio, const py::array_t<cfloat, py::array::c_style>& loops) {
                 std::vector<std::vector<cfloat>> samples(loops.shape(0));
                 for (py::ssize_t m = 0; m < loops.shape(0); ++m) {
                     samples[m].assign(loops.data(m), loops.data(m) + loops.shape(1));
                 }
                 const py::gil_scoped_release released;
                 radio.start(samples);
             })
        .def("close", &transceiver::close, without_gil())
        .def("read", &read_piece)
        .def("discard", &transceiver::discard)
        .def("setting",
             [](transceiver& radio, const text& key) { return radio.device().readSetting(key); })
        .def_property_readonly("received", &transceiver::received)
        .def_property_readonly("overflows", &transceiver::overflows)
        .def_property_readonly("underflows", &transceiver::underflows);
}

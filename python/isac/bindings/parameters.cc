// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

namespace gr::isac::bindings {
namespace {

using namespace py::literals;

py::tuple to_tuple(const interval& limits) { return py::make_tuple(limits[0], limits[1]); }

py::object to_tuple(const std::optional<interval>& limits)
{
    return limits ? py::object(to_tuple(*limits)) : py::none();
}

py::object positions_of(const parameters& params)
{
    py::list rows;
    for (const auto& [x, y, z] : params.element_positions_m) {
        rows.append(py::make_tuple(x, y, z));
    }
    return rows.empty() ? py::object(py::none()) : py::tuple(rows);
}

std::vector<vector3> to_positions(const std::optional<array<double>>& rows)
{
    if (!rows) {
        return {};
    }
    if (rows->ndim() != 2 || rows->shape(0) == 0 || rows->shape(1) < 2 || rows->shape(1) > 3) {
        throw input_error("element_positions_m must have the shape [elements, 2] or [elements, 3]");
    }
    std::vector<vector3> positions(rows->shape(0));
    for (py::ssize_t n = 0; n < rows->shape(0); ++n) {
        std::copy_n(rows->data(n), rows->shape(1), positions[n].begin());
    }
    return positions;
}

py::object transmitter_of(const parameters& params)
{
    const auto& place = params.transmitter_m;
    return place ? py::object(py::make_tuple((*place)[0], (*place)[1], (*place)[2])) : py::none();
}

std::optional<vector3> to_place(const std::optional<std::vector<double>>& metres)
{
    if (!metres) {
        return std::nullopt;
    }
    if (metres->size() < 2 || metres->size() > 3) {
        throw input_error("the transmitter's position must be x and y, or x, y and z");
    }
    vector3 place{};
    std::copy(metres->begin(), metres->end(), place.begin());
    return place;
}

py::dict as_dict(const parameters& params)
{
    return py::dict("elements"_a = params.elements,
                    "subcarriers"_a = params.subcarriers,
                    "subcarrier_spacing_hz"_a = params.subcarrier_spacing_hz,
                    "carrier_hz"_a = params.carrier_hz,
                    "element_spacing_m"_a = params.element_spacing_m,
                    "range_m"_a = to_tuple(params.range_m),
                    "sector_deg"_a = to_tuple(params.sector_deg),
                    "frame_interval_s"_a = params.frame_interval_s,
                    "cyclic_prefix"_a = params.cyclic_prefix,
                    "element_positions_m"_a = positions_of(params),
                    "elevation_deg"_a = to_tuple(params.elevation_deg),
                    "transmitters"_a = params.transmitters,
                    "transmitter_m"_a = transmitter_of(params));
}

parameters replaced(const parameters& params, const py::dict& changes)
{
    const py::dict values = as_dict(params);
    values.attr("update")(changes);
    return py::type::of<parameters>()(**values).cast<parameters>();
}

parameters make_checked(int elements,
                        int subcarriers,
                        double subcarrier_spacing_hz,
                        std::optional<double> carrier_hz,
                        std::optional<double> element_spacing_m,
                        interval range_m,
                        std::optional<interval> sector_deg,
                        std::optional<double> frame_interval_s,
                        std::optional<int> cyclic_prefix,
                        const std::optional<array<double>>& element_positions_m,
                        std::optional<interval> elevation_deg,
                        int transmitters,
                        const std::optional<std::vector<double>>& transmitter_m)
{
    parameters params{ elements,
                       subcarriers,
                       subcarrier_spacing_hz,
                       carrier_hz,
                       element_spacing_m,
                       range_m,
                       parameters{}.sector_deg,
                       frame_interval_s,
                       cyclic_prefix,
                       to_positions(element_positions_m),
                       elevation_deg,
                       transmitters,
                       to_place(transmitter_m) };
    params.sector_deg = sector_deg.value_or(params.checked().field_of_view_deg());
    return params.checked();
}

} // namespace

void bind_parameters(py::module_& isac)
{
    const parameters paper;
    isac.attr("SPEED_OF_LIGHT") = speed_of_light;
    isac.def("check_sector", &check_sector, "sector_deg"_a);
    py::class_<parameters>(isac, "parameters")
        .def(py::init(&make_checked),
             "elements"_a = paper.elements,
             "subcarriers"_a = paper.subcarriers,
             "subcarrier_spacing_hz"_a = paper.subcarrier_spacing_hz,
             "carrier_hz"_a = paper.carrier_hz,
             "element_spacing_m"_a = paper.element_spacing_m,
             "range_m"_a = paper.range_m,
             "sector_deg"_a = py::none(),
             "frame_interval_s"_a = paper.frame_interval_s,
             "cyclic_prefix"_a = paper.cyclic_prefix,
             "element_positions_m"_a = py::none(),
             "elevation_deg"_a = py::none(),
             "transmitters"_a = 1,
             "transmitter_m"_a = py::none())
        .def_readonly("transmitters", &parameters::transmitters)
        .def_property_readonly("receivers", &parameters::receivers)
        .def_property_readonly("transmitter_m", &transmitter_of)
        .def_readonly("elements", &parameters::elements)
        .def_readonly("subcarriers", &parameters::subcarriers)
        .def_readonly("subcarrier_spacing_hz", &parameters::subcarrier_spacing_hz)
        .def_readonly("carrier_hz", &parameters::carrier_hz)
        .def_readonly("element_spacing_m", &parameters::element_spacing_m)
        .def_readonly("frame_interval_s", &parameters::frame_interval_s)
        .def_property_readonly("range_m",
                               [](const parameters& self) { return to_tuple(self.range_m); })
        .def_property_readonly("sector_deg",
                               [](const parameters& self) { return to_tuple(self.sector_deg); })
        .def_property_readonly("element_positions_m", &positions_of)
        .def_property_readonly("elevation_deg",
                               [](const parameters& self) { return to_tuple(self.elevation_deg); })
        .def_property_readonly(
            "field_of_view_deg",
            [](const parameters& self) { return to_tuple(self.field_of_view_deg()); })
        .def("check_sector", &parameters::check_sector, "sector_deg"_a)
        .def_property_readonly("cyclic_prefix", &parameters::prefix_length)
        .def_property_readonly("symbol_length", &parameters::symbol_length)
        .def_property_readonly("frame_length", &parameters::frame_length)
        .def_property_readonly("buffer_frames", &parameters::buffer_frames)
        .def_property_readonly("sample_rate_hz", &parameters::sample_rate_hz)
        .def_property_readonly("spacing_in_wavelengths", &parameters::spacing_in_wavelengths)
        .def_property_readonly("unambiguous_range_m", &parameters::unambiguous_range_m)
        .def_property_readonly("range_resolution_m", &parameters::range_resolution_m)
        .def("velocity_mps", &parameters::velocity_mps, "doppler"_a)
        .def("check_same_shape", &parameters::check_same_shape, "other"_a)
        .def("as_dict", &as_dict)
        .def("replace",
             [](const parameters& self, const py::kwargs& changes) {
                 return replaced(self, changes);
             })
        .def(
            "__eq__",
            [](const parameters& a, const parameters& b) { return as_dict(a).equal(as_dict(b)); },
            py::is_operator())
        .def("__repr__",
             [](const parameters& self) {
                 return py::str("parameters(**{})").format(as_dict(self));
             })
        .def(py::pickle(&as_dict, [](const py::dict& values) { return replaced({}, values); }));
}

} // namespace gr::isac::bindings

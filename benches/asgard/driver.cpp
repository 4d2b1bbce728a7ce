// The benchmark cases, set up for ASGarD 0.9.0. Prints one JSON object.
//
//   driver CASE [-nu NU] [ASGarD options: -d -l -m -a -ar -dt -n -g]
//   CASE: -expansion | -expansion3 | -stream | -two-streams
#include "asgard.hpp"

#include <chrono>

using Values = std::vector<double>;
using Scheme = asgard::pde_scheme<double>;
using asgard::PI;

static double seconds() {
  using namespace std::chrono;
  return duration<double>(steady_clock::now().time_since_epoch()).count();
}

static double gaussian(double z, double mean, double sigma) {
  return std::exp(-(z - mean) * (z - mean) / (2 * sigma * sigma));
}

static void add_product(Scheme &pde, std::vector<std::function<double(double)>> const &factors) {
  std::vector<asgard::svector_func1d<double>> parts;
  for (auto const &g : factors)
    parts.push_back([g](Values const &z, double, Values &out) {
      for (size_t i = 0; i < z.size(); i++) out[i] = g(z[i]);
    });
  pde.add_initial(asgard::separable_func<double>(parts));
}

static void add_advection(Scheme &pde, int d) {
  for (int m = 0; m < d; m++)
    for (double side : {1.0, -1.0}) {
      std::vector<asgard::term_1d<double>> term(2 * d, asgard::term_identity{});
      term[m] = asgard::term_div<double>(
          1, side > 0 ? asgard::flux_type::upwind : asgard::flux_type::downwind,
          asgard::boundary_type::periodic);
      term[d + m] = asgard::term_volume<double>([side](Values const &v, Values &out) {
        for (size_t i = 0; i < v.size(); i++) out[i] = side * std::max(0.0, side * v[i]);
      });
      pde += asgard::term_md<double>(term);
    }
}

// The force of the gas's own field in 1x1v, upwinded by its sign, with closed ends.
static void add_electric_force(Scheme &pde) {
  for (double side : {1.0, -1.0}) {
    auto const part = [side](Values const &field, Values &out) {
      for (size_t i = 0; i < field.size(); i++) out[i] = side * std::max(0.0, side * field[i]);
    };
    auto const flux = side > 0 ? asgard::flux_type::upwind : asgard::flux_type::downwind;
    std::vector<asgard::term_1d<double>> term;
    term.emplace_back(asgard::volume_electric<double>(part));
    term.emplace_back(asgard::term_div<double>(1, flux, asgard::boundary_type::bothsides));
    pde += asgard::term_md<double>(term);
  }
}

static void add_streams(Scheme &pde) {
  add_product(pde, {[](double x) { return 1 - std::cos(x / 2) / 2; },
                    [](double v) { return v * v * gaussian(v, 0, std::sqrt(0.5)) / std::sqrt(PI); }});
}

static void add_expansion(Scheme &pde, int d) {
  double const root = std::sqrt(2 * PI);
  double const mass = (std::pow(6, d) + 0.25 * std::pow(0.25 * root, d))
                    * std::pow(root * std::erf(6 / std::sqrt(2.0)), d);
  for (bool bump : {false, true}) {
    double const scale = std::pow((bump ? 0.25 : 1) / mass, 1.0 / d);
    std::vector<std::function<double(double)>> factors(
        d, [=](double x) { return scale * (bump ? gaussian(x, 0, 0.25) : 1); });
    factors.resize(2 * d, [](double v) { return gaussian(v, 0, 1); });
    add_product(pde, factors);
  }
}

int main(int argc, char **argv) {
  std::string const name = argc > 1 ? argv[1] : "";
  asgard::prog_opts options(argc, argv);
  options.throw_if_argv_not_in({"-expansion", "-expansion3", "-stream", "-two-streams"}, {"-nu"});
  double const nu = options.extra_cli_value_group<double>({"-nu"}).value_or(1.0);
  bool const is_plasma = name == "-two-streams", collides = not is_plasma and name != "-stream";
  int const d = is_plasma ? 1 : name == "-expansion3" ? 3 : 2;

  std::vector<asgard::domain_range> ranges;
  for (int m = 0; m < 2 * d; m++) {
    double const reach = is_plasma ? 2 * PI : m < d ? 3.0 : 6.0;
    ranges.emplace_back(-reach, reach);
  }

  options.default_step_method = collides ? asgard::time_method::imex2 : asgard::time_method::rk2;
  options.default_solver      = asgard::solver_method::scaled_identity;
  Scheme pde(options, asgard::pde_domain<double>(asgard::position_dims{d}, asgard::velocity_dims{d}, ranges));

  int const transport = pde.new_term_group();
  add_advection(pde, d);
  if (is_plasma) add_electric_force(pde);
  if (collides) {
    int const collisions = pde.new_term_group();
    pde += asgard::operators::simple_bgk_collisions{nu};
    pde.set(asgard::imex_implicit_group{collisions}, asgard::imex_explicit_group{transport});
  }
  is_plasma ? add_streams(pde) : add_expansion(pde, d);

  double const start = seconds();
  asgard::discretization_manager<double> run(std::move(pde), asgard::verbosity_level::quiet);
  double const ready = seconds();
  int64_t const first = run.get_grid().num_indexes();

  int64_t dof_steps = 0, peak = run.num_dof();
  bool finite = true;
  while (finite and run.remaining_steps() > 0) {
    dof_steps += run.num_dof();
    finite = run.advance_time(1);
    peak   = std::max(peak, run.num_dof());
  }
  double const stepping = seconds() - ready;

  double const point[6] = {0.31, 0.17, 0.43, -0.29, 0.11, 0.23};
  double probe = 0;
  run.get_snapshot().reconstruct(point, 1, &probe);
  double const norm = run.normL2(run.current_state());

  std::printf("{\"setup_s\": %.3f, \"stepping_s\": %.3f, \"steps\": %ld, \"dof_steps\": %ld, "
              "\"initial_elements\": %ld, \"final_elements\": %ld, \"peak_dofs\": %ld, "
              "\"norm\": %.15g, \"probe\": %.15g}\n",
              ready - start, stepping, run.current_step(), dof_steps, first,
              run.get_grid().num_indexes(), peak, norm, probe);
  return finite and std::isfinite(norm) ? 0 : 1;
}

# Path tracking by HomotopyContinuation.jl 2.20 for square affine systems: arrays in, arrays out.
#
# A system is `exponents` (variables × terms) with `counts`, the number of terms in each equation.
# Coefficient k belongs to column k. Points are columns. Python deals with degenerate systems.
# Arrays arrive as views of Python's memory, so they are copied before any task is spawned.

import HomotopyContinuation as HC
import Random

# The values of `Status` in seam.py.
const REGULAR = 0
const SINGULAR = 1
const FAILED = 2

# A path runs from t = 1 to 0. One that stops below this was stopped by its endpoint.
const VERY_END = 1e-5

# The longest step for care = 0, 1 and 2, as a share of the path.
const MAX_STEP_SIZES = (Inf, 1 / 8, 1 / 64)

function term_ranges(counts)
    stops = cumsum(Vector{Int}(counts))
    return [(stops[i]-counts[i]+1):stops[i] for i in eachindex(stops)]
end

split_terms(values, counts) = [values[terms] for terms in term_ranges(counts)]

function split_supports(exponents, counts)
    stacked = Matrix{Int32}(exponents)
    return [stacked[:, terms] for terms in term_ranges(counts)]
end

function set_care!(tracker, care)
    options = tracker.options
    options.parameters =
        care == 0 ? HC.DEFAULT_TRACKER_PARAMETERS : HC.CONSERVATIVE_TRACKER_PARAMETERS
    options.max_step_size = MAX_STEP_SIZES[care+1]
    options.max_steps = 10_000 * (care + 1)
    return nothing
end

# Kept out of the macro that spawns it, where the linter checks no names.
function take_paths(work, tracker, next, paths)
    while true
        k = Threads.atomic_add!(next, 1)
        k > paths && return nothing
        work(tracker, k)
    end
end

# Call `work(tracker, k)` for k = 1:paths. Each task has its own tracker. The copies stay in
# `trackers`, beside the original, which owns the symbolic objects that they point to.
function share_out(work, trackers, paths, tasks)
    used = min(tasks, paths)
    next = Threads.Atomic{Int}(1)
    used <= 1 && return take_paths(work, trackers[1], next, paths)
    while length(trackers) < used
        push!(trackers, deepcopy(trackers[1]))
    end
    @sync for tracker in trackers[1:used]
        Threads.@spawn take_paths(work, tracker, next, paths)
    end
    return nothing
end

function path_status(result)
    all(isfinite, HC.solution(result)) || return FAILED
    HC.is_success(result) && return HC.is_singular(result) ? SINGULAR : REGULAR
    HC.is_at_infinity(result) && return SINGULAR
    # This failure is in the first stage, whose t starts at 0.
    result.return_code == :polyhedral_failed && return FAILED
    return result.t <= VERY_END ? SINGULAR : FAILED
end

function endpoints(results, n)
    points = zeros(ComplexF64, n, length(results))
    for (k, result) in enumerate(results)
        points[:, k] = HC.solution(result)
    end
    return points, Int[path_status(result) for result in results]
end

# A polyhedral homotopy with as many paths as the mixed volume, which must not be 0.
function make_plan(exponents, counts, coefficients, seed)
    supports = split_supports(exponents, counts)
    targets = split_terms(Vector{ComplexF64}(coefficients), counts)
    Random.seed!(UInt32(seed))
    tracker, starts = HC.polyhedral(
        supports,
        targets;
        only_non_zero = true,
        compile = false,
        endgame_options = HC.EndgameOptions(
            # The chart is random, so a path that seems to diverge will come back.
            at_infinity_check = false,
            # Scale every row. By default small ones stay small, and regular ends look singular.
            scaling_threshold = -Inf,
        ),
    )
    return (trackers = [tracker], starts = collect(starts))
end

count_paths(plan) = length(plan.starts)

# Track the paths with these numbers, counted from 0. Gives points (variables × paths), statuses.
function run_plan(plan, indices, care, tasks)
    starts = plan.starts[Vector{Int}(indices) .+ 1]
    results = Vector{HC.PathResult}(undef, length(starts))
    share_out(plan.trackers, length(starts), tasks) do tracker, k
        set_care!(tracker.toric_tracker, care)
        set_care!(tracker.generic_tracker.tracker, care)
        results[k] = HC.track(tracker, starts[k])
    end
    return endpoints(results, length(plan.trackers[1].support))
end

# Not a CoefficientHomotopy, whose derivative in t goes stale when its ends are set again.
function make_carrier(exponents, counts)
    supports = split_supports(exponents, counts)
    x = HC.variables(:x, 1:length(counts))
    c = HC.variables(:c, 1:size(exponents, 2))
    system = HC.System(supports, split_terms(c, counts); variables = x, parameters = c)
    unset = zeros(ComplexF64, length(c))
    homotopy = HC.ParameterHomotopy(HC.fixed(system; compile = false), unset, unset)
    return (trackers = [HC.Tracker(homotopy)],)
end

# Carry solutions at the first column of `route` (terms × nodes) through all its columns.
# Gives points (variables × paths × nodes), statuses.
function carry(carrier, route, points, care, tasks)
    nodes = Matrix{ComplexF64}(route)
    n, paths = size(points)
    carried = zeros(ComplexF64, n, paths, size(nodes, 2))
    carried[:, :, 1] = Matrix{ComplexF64}(points)
    statuses = fill(REGULAR, paths)
    share_out(carrier.trackers, paths, tasks) do tracker, k
        set_care!(tracker, care)
        for j in 2:size(nodes, 2)
            HC.start_parameters!(tracker, view(nodes, :, j - 1))
            HC.target_parameters!(tracker, view(nodes, :, j))
            if !HC.is_success(HC.track!(tracker, carried[:, k, j-1], 1.0, 0.0))
                statuses[k] = FAILED
                break
            end
            carried[:, k, j] = HC.solution(tracker)
        end
    end
    return carried, statuses
end

function mixed_volume(exponents, counts)
    return Int(HC.mixed_volume(split_supports(exponents, counts); show_progress = false))
end

# The library's own solve with its defaults, for comparison. Gives what `run_plan` gives.
function full_solve(exponents, counts, coefficients, seed, tasks)
    supports = split_supports(exponents, counts)
    targets = split_terms(Vector{ComplexF64}(coefficients), counts)
    system = HC.System(supports, targets; variables = HC.variables(:x, 1:length(counts)))
    result = HC.solve(
        system;
        seed = UInt32(seed),
        threading = tasks > 1,
        show_progress = false,
        catch_interrupt = false,
    )
    return endpoints(HC.path_results(result), length(counts))
end

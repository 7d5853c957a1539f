-- Whether a worker meets a task's `requires` and `near`. Rounds use validation/rules, and a test
-- holds the two together. This is for a worker who has changed since their round was chosen.

local EARTH_RADIUS_KM, HALF_A_MILLIMETRE = 6371.0088, 5e-7

local function set_of(value)
  local values = {}
  for _, each in ipairs(type(value) == 'table' and value or { value }) do
    values[each] = true
  end
  return values
end

local function meets_requirement(value, wanted)
  local held = set_of(value)
  if type(wanted) ~= 'table' or not (wanted.all or wanted.min or wanted.max) then
    for each in pairs(set_of(wanted)) do
      if held[each] then
        return true
      end
    end
    return false
  end
  for _, each in ipairs(wanted.all or {}) do
    if not held[each] then
      return false
    end
  end
  return not (wanted.min or wanted.max)
    or type(value) == 'number' and value >= (wanted.min or value) and value <= (wanted.max or value)
end

local function distance_km(a, b)
  local function haversine(degrees)
    return math.sin(math.rad(degrees) / 2) ^ 2
  end
  local h = haversine(a.lat - b.lat)
    + math.cos(math.rad(a.lat)) * math.cos(math.rad(b.lat)) * haversine(a.lon - b.lon)
  return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(math.min(h, 1)))
end

local function meets_rules(profile, rules)
  for name, wanted in pairs(rules.requires or {}) do
    local value = (profile.attributes or {})[name]
    if value == nil or not meets_requirement(value, wanted) then
      return false
    end
  end
  local near, location = rules.near, profile.location
  return not near or location and distance_km(near, location) <= near.km + HALF_A_MILLIMETRE
end

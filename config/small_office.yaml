# The Small Office of the U.S. Department of Energy's Commercial Reference Buildings (new
# construction, 2004), in a typical Chicago year (TMY3, National Renewable Energy Laboratory).
# Both files come with the "energyplus" extra. Zones, neighbours and limits come from the model.
format: 1
period: 900
timezone: America/Chicago
plant:
  type: energyplus
  model: RefBldgSmallOfficeNew2004_Chicago
  climate: USA_IL_Chicago-OHare.Intl.AP.725300_TMY3
  zones: {setpoint: 21}

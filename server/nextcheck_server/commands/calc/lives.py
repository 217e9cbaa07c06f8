"""What a life distribution implies."""

from nextcheck.models.lives import Life
from nextcheck_server.commands.calc.answers import Answer, calculation
from nextcheck_server.commands.calc.curves import at_option, draw_survival, life_figures, life_summary
from nextcheck_server.commands.calc.options import life_option, risk_option


@calculation(plots=True)
@life_option()
@risk_option()
@at_option
def life(life: Life, risk: float, at: tuple[float, ...]) -> Answer:
    """Mean, median and guaranteed life of a distribution."""
    return Answer(life_summary("It", life, risk), life_figures(life, risk, at), draw_survival({"survival": life}))

"""``yure stack``"""

from yure.cli.analysis import analysis
from yure.cli.options import Option
from yure.correlation import Stacks, stack

command = analysis(stack, Stacks, {"store": Option("The folder that 'yure correlate' wrote.")})
